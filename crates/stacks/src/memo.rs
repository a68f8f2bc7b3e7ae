//! Recognises a stack that was unwound before, with one load and one look-up for each frame.
//!
//! On x86-64 a call leaves its return address just under the caller's stack pointer. A return address and the place
//! where it lies decide where the next one lies, because a function's frame has one size at each of its calls. So the
//! known stacks form a tree: each node names a place, and what is found there chooses the child.
//!
//! A function that uses `alloca` breaks the rule, and the place may then hold something else. That matches no child,
//! and the stack is unwound as if it were new.

use crate::Stack;
use crate::unwind::NativeFrame;
use foldhash::HashMap;

/// About 50 MB. Only a program that keeps making stacks at new addresses gets there.
const MOST_NODES: usize = 1 << 20;
const WORD: usize = size_of::<usize>();
const ROOT: u32 = 0;

#[derive(Default)]
pub struct Memo {
    children: HashMap<Edge, Node>,
}

#[derive(PartialEq, Eq, Hash)]
struct Edge {
    parent: u32,
    /// A return address; from the root, the origin.
    word: usize,
}

#[derive(Clone, Copy)]
enum Node {
    Inner { number: u32, next_place: usize },
    Leaf(Stack),
}

impl Memo {
    pub fn clear(&mut self) {
        self.children.clear();
    }

    /// # Safety
    /// `origin` must be the address of a live local variable: the same one that each call of `learn` was given.
    #[inline]
    pub unsafe fn recall(&self, origin: usize) -> Option<Stack> {
        let mut edge = Edge { parent: ROOT, word: origin };
        loop {
            match *self.children.get(&edge)? {
                Node::Leaf(stack) => return Some(stack),
                // SAFETY: all frames so far match, so the place lies in this thread's stack, as it did then.
                Node::Inner { number, next_place } => edge = Edge { parent: number, word: unsafe { read(next_place) } },
            }
        }
    }

    /// `frames` are the calling thread's, from the caller of the function that holds `origin`.
    pub fn learn(&mut self, origin: usize, frames: &[NativeFrame], stack: Stack) {
        if !is_predictable(origin, frames) {
            return;
        }
        if self.children.len() > MOST_NODES {
            self.clear();
        }
        let mut edge = Edge { parent: ROOT, word: origin };
        for frame in frames {
            let place = frame.stack_pointer - WORD;
            let new = Node::Inner { number: self.children.len() as u32 + 1, next_place: place };
            match *self.children.entry(edge).or_insert(new) {
                Node::Inner { number, next_place } if next_place == place => {
                    edge = Edge { parent: number, word: frame.return_address };
                }
                _ => return,
            }
        }
        self.children.entry(edge).or_insert(Node::Leaf(stack));
    }
}

/// False on other CPUs, in a signal handler, and where a coroutine's frames go on in another stack.
fn is_predictable(origin: usize, frames: &[NativeFrame]) -> bool {
    const LARGEST_FRAME: usize = 8 << 20;
    let mut below = origin;
    let is_in_place = |frame: &NativeFrame| {
        let size = frame.stack_pointer.wrapping_sub(std::mem::replace(&mut below, frame.stack_pointer));
        // SAFETY: the word under a live frame's stack pointer belongs to its callee, which is live too.
        (WORD..LARGEST_FRAME).contains(&size) && unsafe { read(frame.stack_pointer - WORD) } == frame.return_address
    };
    cfg!(target_arch = "x86_64") && frames.iter().all(is_in_place)
}

/// # Safety
/// The address must be that of a word in the calling thread's stack.
#[inline]
unsafe fn read(address: usize) -> usize {
    // SAFETY: the caller's promise. The word belongs to no Rust value, hence the volatile read.
    unsafe { std::ptr::with_exposed_provenance::<usize>(address).read_volatile() }
}
