//! Version 0.1 of Polars' plugin interface: series cross as Arrow C arrays, one for each chunk.
//!
//! All of the plugin's `unsafe` is here. It relies on Polars to pass valid pointers, to give up
//! its inputs, and to take over the arrays of the result.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_void};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, make_array};
use arrow_schema::{DataType, Field};

use super::call::{evaluate, output_field};
use super::series::Series;
use crate::python::keys::unreadable;
use crate::{Error, Result};

#[repr(C)]
struct Export {
    field: *const FFI_ArrowSchema,
    chunks: *const *mut FFI_ArrowArray,
    count: usize,
    /// Frees the lists and the field, but not the chunks: the receiver moves those out.
    release: Option<unsafe extern "C" fn(*mut Export)>,
    owner: *mut c_void,
}

/// What an export of ours points into.
struct Owner {
    field: FFI_ArrowSchema,
    chunk: ManuallyDrop<FFI_ArrowArray>,
    chunks: [*mut FFI_ArrowArray; 1],
}

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Keeps a failure or a panic for Polars to fetch, since neither may cross the boundary.
fn guarded(task: impl FnOnce() -> Result<()>) {
    let internal = || Err(Error::Invariant("a panic"));
    if let Err(error) = catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|_| internal()) {
        LAST_ERROR.set(CString::new(error.to_string().replace('\0', "")).unwrap_or_default());
    }
}

/// # Safety
/// Unless `len` is 0, `start` must point to that many values.
unsafe fn listed<'a, T>(start: *const T, len: usize) -> &'a [T] {
    if len == 0 { &[] } else { unsafe { slice::from_raw_parts(start, len) } }
}

/// Polars' integers of 128 bits are not in the format, but have the layouts of types that are.
fn field_of(schema: &FFI_ArrowSchema) -> Result<Field> {
    let kind = match schema.format() {
        "_pli128" => DataType::Decimal128(38, 0),
        "_plu128" => DataType::FixedSizeBinary(16),
        _ => return Field::try_from(schema).map_err(unreadable),
    };
    Ok(Field::new(schema.name().unwrap_or_default(), kind, true))
}

/// Takes over a series, and releases it whether or not it can be read.
///
/// # Safety
/// `export` must be valid, and its owner must not use it again.
unsafe fn import(mut export: Export) -> Result<Series> {
    let chunks = unsafe { listed(export.chunks, export.count) };
    let chunks: Vec<_> = chunks.iter().map(|&chunk| unsafe { ptr::read(chunk) }).collect();
    let field = field_of(unsafe { &*export.field });
    if let Some(release) = export.release {
        unsafe { release(&raw mut export) };
    }
    let field = field?;
    let read = |chunk: FFI_ArrowArray| match field.data_type() {
        // Polars gives a column of nulls a buffer that the format does not have.
        kind if kind.is_null() => Ok(arrow_array::new_null_array(kind, chunk.len())),
        kind => unsafe { from_ffi_and_data_type(chunk, kind.clone()) }.map(make_array),
    };
    let chunks: std::result::Result<_, _> = chunks.into_iter().map(read).collect();
    Ok(Series { chunks: chunks.map_err(unreadable)?, field })
}

fn export(name: &str, array: &ArrayRef) -> Result<Export> {
    unsafe extern "C" fn release(export: *mut Export) {
        // SAFETY: Polars calls this once, on an export that `export` made.
        unsafe {
            drop(Box::from_raw((*export).owner.cast::<Owner>()));
            (*export).release = None;
        }
    }
    let field = FFI_ArrowSchema::try_from(Field::new(name, array.data_type().clone(), true))
        .map_err(unreadable)?;
    let chunk = ManuallyDrop::new(FFI_ArrowArray::new(&array.to_data()));
    let owner = Box::into_raw(Box::new(Owner { field, chunk, chunks: [ptr::null_mut()] }));
    // SAFETY: `owner` lives, and stays where it is, until `release`.
    unsafe {
        (*owner).chunks[0] = (&raw mut (*owner).chunk).cast();
        let (field, chunks) = (&raw const (*owner).field, (&raw const (*owner).chunks).cast());
        Ok(Export { field, chunks, count: 1, release: Some(release), owner: owner.cast() })
    }
}

#[unsafe(no_mangle)]
extern "C" fn _polars_plugin_get_version() -> u32 {
    1
}

#[unsafe(no_mangle)]
extern "C" fn _polars_plugin_get_last_error_message() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn _polars_plugin_field_evenfill(
    fields: *const FFI_ArrowSchema,
    count: usize,
    result: *mut FFI_ArrowSchema,
    call: *const u8,
    call_len: usize,
) {
    guarded(|| {
        // SAFETY: these are lent for the call, and `result` is empty until written.
        let (fields, call) = unsafe { (listed(fields, count), listed(call, call_len)) };
        let fields = fields.iter().map(field_of).collect::<Result<Vec<_>>>()?;
        let field = FFI_ArrowSchema::try_from(output_field(&fields, call)?).map_err(unreadable)?;
        unsafe { result.write(field) };
        Ok(())
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn _polars_plugin_evenfill(
    inputs: *const Export,
    count: usize,
    call: *const u8,
    call_len: usize,
    result: *mut Export,
    _context: *const c_void,
) {
    guarded(|| {
        // SAFETY: Polars forgets its inputs, and `result` is empty until written. All inputs are
        // taken before any error returns, so that none leaks.
        let inputs: Vec<_> = (0..count).map(|i| unsafe { import(inputs.add(i).read()) }).collect();
        let inputs: Vec<_> = inputs.into_iter().collect::<Result<_>>()?;
        let name = inputs.first().map(|first| first.field.name().clone()).unwrap_or_default();
        let array = evaluate(inputs, unsafe { listed(call, call_len) })?;
        unsafe { result.write(export(&name, &array)?) };
        Ok(())
    });
}
