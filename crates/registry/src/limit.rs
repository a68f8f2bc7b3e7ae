//! One limit, reached by its name.

use ash::vk;

pub struct Limit<'a> {
    pub name: &'static str,
    pub direction: Direction,
    pub value: &'a mut dyn LimitValue,
}

/// What the value promises, and so which other values promise less.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Most,
    Least,
    Range,
    Subset,
    Exact,
}

#[derive(Clone, Copy)]
pub enum Form {
    Whole,
    Bytes,
    Real,
    /// With the name of a bit.
    Flags(fn(u32) -> String),
}

/// A number, an array of numbers or a mask. A 64-bit limit loses only bits that no limit depends on.
pub trait LimitValue {
    fn form(&self) -> Form;
    fn get(&self) -> Vec<f64>;
    /// There must be as many numbers as `get` gives.
    fn set(&mut self, numbers: &[f64]);
}

impl<'a> Limit<'a> {
    pub(super) fn new(name: &'static str, direction: Direction, value: &'a mut dyn LimitValue) -> Self {
        Self { name, direction, value }
    }
}

macro_rules! values {
    (numbers $($ty:ty: $form:ident),*) => {
        values! { $($ty: Form::$form, <$ty>::from, std::convert::identity::<$ty>;)* }
    };
    (flags $($ty:ty),*) => {
        values! { $($ty: Form::Flags(|bit| format!("{:?}", <$ty>::from_raw(bit))), <$ty>::as_raw, <$ty>::from_raw;)* }
    };
    ($($ty:ty: $form:expr, $get:expr, $make:expr;)*) => {$(
        impl LimitValue for $ty {
            fn form(&self) -> Form {
                $form
            }

            fn get(&self) -> Vec<f64> {
                vec![$get(*self) as f64]
            }

            fn set(&mut self, numbers: &[f64]) {
                *self = $make(numbers[0] as _);
            }
        }
    )*};
}

values!(numbers u32: Whole, i32: Whole, usize: Whole, u64: Bytes, f32: Real);
values!(flags vk::SampleCountFlags, vk::ShaderStageFlags, vk::SubgroupFeatureFlags, vk::ResolveModeFlags);

impl<T: LimitValue, const LENGTH: usize> LimitValue for [T; LENGTH] {
    fn form(&self) -> Form {
        self[0].form()
    }

    fn get(&self) -> Vec<f64> {
        self.iter().flat_map(T::get).collect()
    }

    fn set(&mut self, numbers: &[f64]) {
        self.iter_mut().zip(numbers).for_each(|(item, number)| item.set(&[*number]));
    }
}
