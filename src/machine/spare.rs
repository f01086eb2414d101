//! Working space that outlives the threads that use it.
//!
//! Threads last for one pass, and setting up their space anew would be much of a short pass.

use std::cell::Cell;
use std::sync::Mutex;

/// One thread's `T`. It goes back to `shelf` when the thread ends.
pub struct Spare<T: 'static> {
    own: Cell<Option<T>>,
    /// Never waited for: a forked child may have inherited it locked.
    shelf: &'static Mutex<Vec<T>>,
}

impl<T> Spare<T> {
    pub const fn new(shelf: &'static Mutex<Vec<T>>) -> Self {
        Self { own: Cell::new(None), shelf }
    }

    #[inline]
    pub fn take(&self) -> Option<T> {
        self.own.take().or_else(|| self.shelf.try_lock().ok()?.pop())
    }

    #[inline]
    pub fn put(&self, item: T) {
        self.own.set(Some(item));
    }
}

impl<T> Drop for Spare<T> {
    fn drop(&mut self) {
        if let Ok(mut shelf) = self.shelf.try_lock() {
            shelf.extend(self.own.take());
        }
    }
}

/// Declares a static of this name, with each thread's spare of that type.
macro_rules! spare {
    ($name:ident: $kind:ty) => {
        thread_local!(static $name: Spare<$kind> = const {
            static SHELF: std::sync::Mutex<Vec<$kind>> = std::sync::Mutex::new(Vec::new());
            Spare::new(&SHELF)
        });
    };
}
pub(crate) use spare;
