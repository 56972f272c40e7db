//! Bounds how many of something each caller has going at once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use tonic::Status;

use super::Caller;
use crate::api::errors;

type Counts = Arc<Mutex<HashMap<String, usize>>>;

pub(crate) struct Places {
    of: &'static str,
    per_caller_max: usize,
    taken: Counts,
}

/// One of a caller's places, until it is dropped.
pub(crate) struct Place {
    caller: String,
    taken: Counts,
}

impl Places {
    pub fn new(of: &'static str, per_caller_max: usize) -> Self {
        Self { of, per_caller_max, taken: Counts::default() }
    }

    pub fn take(&self, caller: &Caller) -> Result<Place, Status> {
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        let count = taken.entry(caller.name().to_owned()).or_default();
        if *count >= self.per_caller_max {
            return Err(errors::overloaded(&format!(
                "you have {count} {} open on this node",
                self.of
            )));
        }
        *count += 1;
        Ok(Place { caller: caller.name().to_owned(), taken: Arc::clone(&self.taken) })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        match taken.get_mut(&self.caller) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(taken.remove(&self.caller)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_free_again_once_dropped() {
        let places = Places::new("streams", 2);
        let held = [places.take(&Caller::Anybody).unwrap(), places.take(&Caller::Anybody).unwrap()];
        assert_eq!(
            places.take(&Caller::Anybody).err().unwrap().code(),
            tonic::Code::ResourceExhausted
        );
        drop(held);
        assert!(places.taken.lock().unwrap().is_empty());
    }
}
