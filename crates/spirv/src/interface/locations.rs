//! The inputs and outputs of an entry point: their locations, components and interpolation.

use crate::models::Models;
use crate::module::{EntryPoint, Holds, Instruction, Module, Type, WHOLE};
use crate::violation::{Check, Report, Violation};
use rustc_hash::FxHashMap;
use spirv::{Decoration, Op, StorageClass};

const FLAT: &str = "VUID-StandaloneSpirv-Flat-04744";
const INTERPOLATIONS: [Decoration; 4] =
    [Decoration::Flat, Decoration::NoPerspective, Decoration::Centroid, Decoration::Sample];
/// Far beyond any device's, whose limit the pipeline checks.
const LOCATIONS: u32 = 4096;

/// Locations are counted apart for each of these.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Bank {
    class: StorageClass,
    index: u32,
    is_patch: bool,
}

struct Occupancy<'a> {
    module: &'a Module<'a>,
    /// A bit for each component that is taken.
    taken: FxHashMap<(Bank, u32), u32>,
}

pub fn check(module: &Module, entry: &EntryPoint, varyings: &[&Instruction], report: &mut Report) {
    let mut occupancy = Occupancy { module, taken: FxHashMap::default() };
    for variable in varyings {
        variable.report(report, interpolation(module, entry.model, variable));
        variable.report(report, occupancy.variable(entry.model, variable));
    }
}

/// What a variable holds for one vertex or primitive.
pub fn per_vertex<'a>(module: &'a Module, model: Models, variable: &Instruction) -> &'a Type<'a> {
    let ty = module.element(module.ty(variable.ty));
    let has = |decoration| module.is_decorated(variable.id, decoration);
    let is_arrayed = match variable.class() {
        _ if !ty.is_array() || has(Decoration::Patch) => false,
        StorageClass::Input => model.meets(Models::PRIMITIVES) || has(Decoration::PerVertexKHR),
        _ => model.meets(Models::CONTROL.or(Models::MESH)),
    };
    if is_arrayed { module.element(ty) } else { ty }
}

fn interpolation(module: &Module, model: Models, variable: &Instruction) -> Check {
    let name = || module.name(variable.id);
    let has = |decoration| module.is_decorated(variable.id, decoration);
    let is_input = variable.class() == StorageClass::Input;
    if let Some(kind) = INTERPOLATIONS.into_iter().find(|it| has(*it)) {
        require!("VUID-StandaloneSpirv-Flat-06201" => is_input || model != Models::FRAGMENT,
            "{} is an output of a fragment shader, and cannot be {kind:?}", name());
        require!("VUID-StandaloneSpirv-Flat-06202" => !is_input || model != Models::VERTEX,
            "{} is an input of a vertex shader, and cannot be {kind:?}", name());
    }
    if !is_input || model != Models::FRAGMENT || has(Decoration::Flat) || has(Decoration::PerVertexKHR) {
        return Ok(());
    }
    let ty = module.element(module.ty(variable.ty));
    let innermost = module.ty(ty.innermost);
    module.spend(innermost.args.len())?;
    if innermost.op != Op::TypeStruct {
        require!(FLAT => !ty.holds(Holds::DISCRETE) || ty.is_array() && has(Decoration::BuiltIn),
            "the fragment shader's input {} holds integers or doubles, and has to be Flat", name());
        return Ok(());
    }
    // The id speaks of whole variables, so for a member it is only a warning.
    for (index, &member) in (0..).zip(innermost.args) {
        let is_flat = module.decoration(innermost.id, index, Decoration::Flat).is_some();
        if !is_flat && module.ty(member).lanes > 0 && module.ty(member).holds(Holds::DISCRETE) {
            let member = module.member_name(innermost.id, index);
            let text = format_args!("{member} of the input {} holds integers or doubles, and has to be Flat", name());
            return Err(Violation::warning(FLAT, text));
        }
    }
    Ok(())
}

impl Occupancy<'_> {
    fn variable(&mut self, model: Models, variable: &Instruction) -> Check {
        let module = self.module;
        let name = || module.name(variable.id);
        let own = |kind| module.decoration(variable.id, WHOLE, kind);
        let ty = per_vertex(module, model, variable);
        let location = own(Decoration::Location);
        let block = module.ty(ty.innermost);
        let of_member = |index, kind| module.decoration(block.id, index, kind);
        let members = if block.op == Op::TypeStruct { block.args } else { &[] };
        module.spend(members.len())?;
        let any_member = |kind| (0..members.len() as u32).any(|index| of_member(index, kind).is_some());
        if own(Decoration::BuiltIn).is_some() || any_member(Decoration::BuiltIn) {
            let is_placed = [Decoration::Location, Decoration::Component].map(|it| own(it).is_some() || any_member(it));
            require!("VUID-StandaloneSpirv-Location-04915" => is_placed == [false; 2],
                "the built-in {} cannot have a Location or a Component", name());
            return Ok(());
        }
        if model.meets(Models::WORKGROUPS.without(Models::MESH).or(Models::RAYS)) {
            return Ok(());
        }
        let class = variable.class();
        let bank =
            Bank { class, index: own(Decoration::Index).unwrap_or(0), is_patch: own(Decoration::Patch).is_some() };
        require!(own(Decoration::Index).is_none() || model == Models::FRAGMENT, "only a fragment output has an Index");
        if let Some(location) = location {
            require!("VUID-StandaloneSpirv-Location-04918" => !any_member(Decoration::Location),
                "both {} and its members have a Location", name());
            return self.take(bank, ty, location, own(Decoration::Component).unwrap_or(0));
        }
        let id = if members.is_empty() {
            "VUID-StandaloneSpirv-Location-04916"
        } else {
            "VUID-StandaloneSpirv-Location-04917"
        };
        require!(id => module.is_decorated(block.id, Decoration::Block), "{} has no Location", name());
        for (index, &member) in (0..).zip(members) {
            let location = of_member(index, Decoration::Location);
            require!("VUID-StandaloneSpirv-Location-04919" => location.is_some(),
                "neither {} nor its {} has a Location", name(), module.member_name(block.id, index));
            let component = of_member(index, Decoration::Component).unwrap_or(0);
            self.take(bank, module.ty(member), location.unwrap_or(0), component)?;
        }
        Ok(())
    }

    /// Each scalar or vector in a type starts a new location.
    fn take(&mut self, bank: Bank, ty: &Type, mut location: u32, component: u32) -> Check {
        let module = self.module;
        let id = match bank.class {
            StorageClass::Input => "VUID-StandaloneSpirv-OpEntryPoint-08721",
            _ => "VUID-StandaloneSpirv-OpEntryPoint-08722",
        };
        // Each composite that is under way, with the index of its next part.
        let mut open = vec![(ty, 0)];
        while let Some((ty, index)) = open.pop().filter(|_| location < LOCATIONS) {
            module.spend(1)?;
            if ty.lanes == 0 {
                require!(ty.part(0).is_some() || ty.op == Op::TypeStruct, "{ty} cannot be at a location");
                if let Some(part) = ty.part(index).filter(|_| index < ty.length.unwrap_or(1)) {
                    open.extend([(ty, index + 1), (module.ty(part), 0)]);
                }
                continue;
            }
            let words = ty.lanes.min(4) * if ty.bits == 64 { 2 } else { 1 };
            let mut wanted = ((1u32 << words) - 1) << component.min(3);
            while wanted != 0 {
                let taken = self.taken.entry((bank, location)).or_default();
                let clash = *taken & wanted & 0xf;
                require!(id => clash == 0, "location {location}, component {} is taken twice", clash.trailing_zeros());
                *taken |= wanted & 0xf;
                wanted >>= 4;
                location += 1;
            }
        }
        Ok(())
    }
}
