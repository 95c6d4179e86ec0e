//! What a part of a scene holds, and the memory that it takes.

use std::collections::HashSet;
use std::sync::Arc;

use shardlight_components::data::{Attribute, TriangleMesh};

use super::{Group, Member, Object, Scene};

/// Whatever is placed more than once counts once, but for `expanded`. Bytes include the hierarchies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub triangles: u64,
    pub curves: u64,
    /// The places in lists of instances.
    pub instances: u64,
    /// The triangles and curves that there would be without instancing.
    pub expanded: u64,
    pub triangle_bytes: u64,
    pub curve_bytes: u64,
    pub instance_bytes: u64,
}

impl Tally {
    pub fn bytes(&self) -> u64 {
        self.triangle_bytes + self.curve_bytes + self.instance_bytes
    }
}

struct Counter<'a> {
    wanted: &'a dyn Fn(u64) -> bool,
    /// The addresses of what has been counted.
    seen: HashSet<usize>,
    tally: Tally,
}

impl Counter<'_> {
    fn is_new<T: ?Sized>(&mut self, shared: &Arc<T>) -> bool {
        self.seen.insert(Arc::as_ptr(shared).addr())
    }

    fn list<T>(&mut self, list: &Arc<[T]>) -> usize {
        if self.is_new(list) { size_of_val(&**list) } else { 0 }
    }

    fn attribute<T>(&mut self, attribute: &Option<Attribute<T>>) -> usize {
        attribute.as_ref().map_or(0, |own| self.list(&own.values) + self.list(&own.indices))
    }

    fn mesh(&mut self, mesh: &TriangleMesh) -> usize {
        let lists = self.list(&mesh.positions) + self.list(&mesh.triangles) + self.list(&mesh.slots);
        let uvs = self.attribute(&mesh.uvs[0]) + self.attribute(&mesh.uvs[1]);
        lists + uvs + self.attribute(&mesh.normals) + self.attribute(&mesh.tangents) + self.attribute(&mesh.colors)
    }

    fn object(&mut self, Object { shape, bvh, mesh, .. }: &Object) -> u64 {
        let count = shape.curves.as_ref().map_or(mesh.triangles.len(), |own| own.0.count()) as u64;
        match &shape.curves {
            _ if !self.is_new(bvh) => {}
            Some((strands, _)) => {
                self.tally.curves += count;
                self.tally.curve_bytes += (self.list(&strands.points) + bvh.bytes()) as u64;
            }
            None => {
                self.tally.triangles += count;
                self.tally.triangle_bytes += (self.mesh(mesh) + bvh.bytes()) as u64;
            }
        }
        count
    }

    /// Returns the primitives of what is wanted of `group`, expanded.
    fn group(&mut self, group: &Group) -> u64 {
        group.layout.sum(&group.members, |member| match member {
            Member::Object(object) if (self.wanted)(object.shape.tag) => self.object(object),
            Member::Object(_) => 0,
            Member::Group(inner) => self.copies(inner),
        })
    }

    fn copies(&mut self, group: &Group) -> u64 {
        let (expanded, layout) = (self.group(group), &group.layout);
        if expanded > 0 && self.is_new(layout) {
            let places: usize = layout.places.lists().iter().map(|list| self.list(list)).sum();
            self.tally.instances += layout.copies(group.members.len()) as u64;
            self.tally.instance_bytes += (places + layout.bytes()) as u64;
        }
        expanded
    }
}

impl Scene {
    /// Of the shapes whose tags are `wanted`, in all worlds.
    #[doc(hidden)]
    pub fn tally(&self, wanted: &dyn Fn(u64) -> bool) -> Tally {
        let mut counter = Counter { wanted, seen: HashSet::new(), tally: Tally::default() };
        let expanded =
            self.worlds[..self.own_worlds].iter().map(|world| counter.group(&world.group)).fold(0, u64::saturating_add);
        Tally { expanded, ..counter.tally }
    }
}
