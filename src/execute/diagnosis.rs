//! What a failed check of memory was about: the object, its history, and the place in it.

use super::code::Code;
use super::image::Home;
use super::memory::Memory;
use crate::ir::{ObjectId, Span, Storage};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Diagnosis {
    pub is_write: bool,
    /// The pointer as a signed number, which means something only if it has no object.
    pub number: i64,
    pub object: Option<Implicated>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Implicated {
    pub owner: Owner,
    pub size: u64,
    /// Where the pointer is, in bytes from the object's start.
    pub offset: i64,
    pub allocated: Option<Span>,
    /// Where its lifetime ended, if it has.
    pub released: Option<Span>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Owner {
    Static(ObjectId),
    Allocated(Storage),
}

pub(super) fn of(memory: &Memory, code: &Code) -> Diagnosis {
    let (from, meant) = match memory.wild {
        Some(wild) if wild.address == memory.queried => (wild.from, wild.meant),
        _ => (memory.queried, memory.queried),
    };
    let index = memory.owner(from);

    // A pointer that was null before it went wild is best described as that.
    let number = if index.is_some() { meant } else { from };
    let spare_bits = 64 - memory.pointer.bits();
    Diagnosis {
        is_write: memory.was_to_write,
        number: (number as i64) << spare_bits >> spare_bits,
        object: index.map(|index| implicated(memory, code, index, meant)),
    }
}

fn implicated(memory: &Memory, code: &Code, index: usize, address: u64) -> Implicated {
    let object = &memory.objects[index];
    let storage = match object.home {
        Home::Static(_) => None,
        Home::Stack | Home::Heap => code.storages.get(&object.made_at),
    };

    Implicated {
        owner: match storage {
            Some(storage) => Owner::Allocated(storage.clone()),
            None => Owner::Static(ObjectId::at(index)),
        },
        size: object.size,
        offset: address.wrapping_sub(object.base) as i64,
        allocated: storage.map(|_| code.spans[object.made_at as usize]),
        released: (!object.is_live).then(|| code.spans[object.ended_at as usize]),
    }
}
