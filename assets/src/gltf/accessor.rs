//! Typed arrays in a glTF file's buffers.

use gltf::json::Index;
use gltf::json::accessor::{Accessor, ComponentType};
use gltf::json::buffer::View;

use super::Source;
use crate::Problem;

/// An accessor without a buffer is all zeros, and nothing else bounds its size.
const MAX_UNBACKED: u64 = 1 << 24;

/// A type that components are read as.
pub(super) trait Number: Copy + Default {
    fn of(value: f64) -> Self;
}

impl Number for f32 {
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Number for u32 {
    fn of(value: f64) -> Self {
        value as u32
    }
}

/// How the elements of an array are stored.
#[derive(Clone, Copy)]
struct Format {
    kind: ComponentType,
    normalized: bool,
    width: usize,
}

impl Format {
    fn component(self, bytes: &[u8]) -> f64 {
        let (value, most) = match (self.kind, bytes) {
            (ComponentType::I8, &[a]) => (f64::from(a as i8), 127.0),
            (ComponentType::U8, &[a]) => (f64::from(a), 255.0),
            (ComponentType::I16, &[a, b]) => (f64::from(i16::from_le_bytes([a, b])), 32767.0),
            (ComponentType::U16, &[a, b]) => (f64::from(u16::from_le_bytes([a, b])), 65535.0),
            (ComponentType::U32, &[a, b, c, d]) => (f64::from(u32::from_le_bytes([a, b, c, d])), f64::from(u32::MAX)),
            (_, bytes) => return bytes.try_into().map_or(0.0, |bytes| f32::from_le_bytes(bytes).into()),
        };
        if self.normalized { (value / most).max(-1.0) } else { value }
    }
}

impl Source<'_> {
    pub(super) fn view(&self, index: Index<View>) -> Result<&[u8], Problem> {
        let view = self.item(&self.root.buffer_views, index, "bufferViews")?;
        let buffer = self.item(&self.buffers, view.buffer, "buffers")?;
        let bytes = buffer
            .get(view.byte_offset.unwrap_or_default().0 as usize..)
            .and_then(|rest| rest.get(..view.byte_length.0 as usize));
        bytes.ok_or_else(|| {
            self.problem(
                format!("bufferViews.{index}"),
                format!("it runs past the end of its buffer of {} bytes", buffer.len()),
            )
        })
    }

    fn elements<T: Number>(
        &self,
        place: &str,
        view: Index<View>,
        offset: u64,
        count: u64,
        format: Format,
    ) -> Result<Vec<T>, Problem> {
        let (bytes, size) = (self.view(view)?, format.kind.size() * format.width);
        let stride = self.root.buffer_views[view.value()].byte_stride.map_or(size, |stride| stride.0.max(size));
        let end = u128::from(offset) + u128::from(count.saturating_sub(1)) * stride as u128 + size as u128;
        if count > 0 && end > bytes.len() as u128 {
            return Err(self.problem(
                place,
                format!("its {count} elements need {end} bytes, but bufferViews.{view} has {}", bytes.len()),
            ));
        }
        let elements = bytes.get(offset as usize..).unwrap_or_default().chunks(stride).take(count as usize);
        Ok(elements
            .flat_map(|element| element[..size].chunks(format.kind.size()))
            .map(|bytes| T::of(format.component(bytes)))
            .collect())
    }

    /// All components of an accessor, and how many make one element.
    pub(super) fn components<T: Number>(&self, index: Index<Accessor>) -> Result<(Vec<T>, usize), Problem> {
        let (accessor, place) = (self.item(&self.root.accessors, index, "accessors")?, format!("accessors.{index}"));
        let kind = self.valid(accessor.component_type, format!("{place}.componentType"))?.0;
        let width = self.valid(accessor.type_, format!("{place}.type"))?.multiplicity();
        let (format, count) = (Format { kind, normalized: accessor.normalized, width }, accessor.count.0);
        let mut values = match accessor.buffer_view {
            Some(view) => self.elements(&place, view, accessor.byte_offset.unwrap_or_default().0, count, format)?,
            None if count <= MAX_UNBACKED => vec![T::default(); count as usize * width],
            None => {
                return Err(self.problem(
                    place,
                    format!("it has no buffer, and {count} elements are more than the limit of {MAX_UNBACKED}"),
                ));
            }
        };
        if let Some(gltf::json::accessor::sparse::Sparse { count, indices, values: changed, .. }) = &accessor.sparse {
            let kind = self.valid(indices.component_type, format!("{place}.sparse.indices.componentType"))?.0;
            let single = Format { kind, normalized: false, width: 1 };
            let positions: Vec<u32> =
                self.elements(&place, indices.buffer_view, indices.byte_offset.0, count.0, single)?;
            let changed: Vec<T> = self.elements(&place, changed.buffer_view, changed.byte_offset.0, count.0, format)?;
            for (position, element) in positions.into_iter().zip(changed.chunks(width)) {
                let beyond = || self.problem(&place, format!("its sparse index {position} is past its end"));
                values.chunks_mut(width).nth(position as usize).ok_or_else(beyond)?.copy_from_slice(element);
            }
        }
        Ok((values, width))
    }

    /// The elements of an accessor, which must have `N` components each.
    pub(super) fn array<T: Number, const N: usize>(&self, index: Index<Accessor>) -> Result<Vec<[T; N]>, Problem> {
        match self.components(index)? {
            (values, width) if width == N => Ok(values.as_chunks().0.to_vec()),
            (_, width) => Err(self.problem(
                format!("accessors.{index}"),
                format!("its elements have {width} numbers, but {N} are needed"),
            )),
        }
    }
}
