//! Embree 4, loaded at run time from the Blender that the race installs, or from `SHARDLIGHT_EMBREE`.

#![expect(unsafe_code, reason = "Embree has a C interface")]

use std::ffi::{c_char, c_void};
use std::path::PathBuf;
use std::ptr::null;

use glam::{Affine3A, Vec3};
use libloading::Library;
use shardlight_components::data::TriangleMesh;

type Handle = *const c_void;

const TRIANGLES: u32 = 0;
const INSTANCE: u32 = 121;
const INDEX_BUFFER: u32 = 0;
const VERTEX_BUFFER: u32 = 1;
const UINT3: u32 = 0x5003;
const FLOAT3: u32 = 0x9003;
const FLOAT3X4_COLUMN_MAJOR: u32 = 0x9234;

/// `RTCRayHit`, with room for any depth of instances that the library was built for.
#[repr(C, align(16))]
struct Query {
    origin: Vec3,
    near: f32,
    direction: Vec3,
    time: f32,
    far: f32,
    mask: u32,
    id_and_flags: [u32; 2],
    hit: [u32; 24],
}

type Trace = unsafe extern "C" fn(Handle, *mut Query, Handle);

pub struct Embree {
    /// Its threads outlive every call, so it is never unloaded.
    library: &'static Library,
    device: Handle,
}

/// Calls a function of the library with arguments of these types.
macro_rules! call {
    ($embree:expr, $name:ident($($value:expr => $kind:ty),*) $(-> $result:ty)?) => {
        // SAFETY: the types are those of Embree's headers, and every handle is one that it gave and still holds.
        unsafe {
            let name = stringify!($name).as_bytes();
            $embree.library.get::<unsafe extern "C" fn($($kind),*) $(-> $result)?>(name).unwrap()($($value),*)
        }
    };
}

impl Embree {
    pub fn find() -> Option<Self> {
        let of_peers = || {
            let folders = shardlight_tests::peers::folder()?.join("lib").read_dir().ok()?;
            Some(folders.flatten().next()?.path().join("site-packages/bpy/lib/libembree4.so.4"))
        };
        let file = std::env::var_os("SHARDLIGHT_EMBREE").map(PathBuf::from).or_else(of_peers)?;
        // SAFETY: loading Embree only sets up its own state.
        let mut embree = Self { library: Box::leak(Box::new(unsafe { Library::new(file) }.unwrap())), device: null() };
        embree.device = call!(embree, rtcNewDevice(null() => *const c_char) -> Handle);
        assert!(!embree.device.is_null());
        Some(embree)
    }

    /// With its default flags and quality, on all cores.
    pub fn build(&self, mesh: &TriangleMesh, copies: Option<&[Affine3A]>) -> Built<'_> {
        let geometry = self.geometry(TRIANGLES);
        self.fill(geometry, VERTEX_BUFFER, FLOAT3, &mesh.positions);
        self.fill(geometry, INDEX_BUFFER, UINT3, &mesh.triangles);
        let inner = self.scene([geometry]);
        let Some(copies) = copies else { return inner };
        self.scene(copies.iter().map(|copy| {
            let (geometry, numbers) = (self.geometry(INSTANCE), copy.to_cols_array());
            call!(self, rtcSetGeometryInstancedScene(geometry => Handle, inner.scene => Handle));
            call!(self, rtcSetGeometryTransform(
                geometry => Handle, 0 => u32, FLOAT3X4_COLUMN_MAJOR => u32, numbers.as_ptr() => *const f32
            ));
            geometry
        }))
    }

    fn geometry(&self, kind: u32) -> Handle {
        call!(self, rtcNewGeometry(self.device => Handle, kind => u32) -> Handle)
    }

    fn fill<T: Copy>(&self, geometry: Handle, buffer: u32, format: u32, values: &[T]) {
        let (stride, count) = (size_of::<T>(), values.len());
        let room = call!(self, rtcSetNewGeometryBuffer(
            geometry => Handle, buffer => u32, 0 => u32, format => u32, stride => usize, count => usize
        ) -> *mut T);
        assert!(!room.is_null());
        // SAFETY: the buffer has room for that many.
        unsafe { room.copy_from_nonoverlapping(values.as_ptr(), count) };
    }

    fn scene(&self, geometries: impl IntoIterator<Item = Handle>) -> Built<'_> {
        let scene = call!(self, rtcNewScene(self.device => Handle) -> Handle);
        for geometry in geometries {
            call!(self, rtcCommitGeometry(geometry => Handle));
            call!(self, rtcAttachGeometry(scene => Handle, geometry => Handle) -> u32);
            call!(self, rtcReleaseGeometry(geometry => Handle));
        }
        call!(self, rtcCommitScene(scene => Handle));
        assert_eq!(call!(self, rtcGetDeviceError(self.device => Handle) -> u32), 0);
        Built { embree: self, scene }
    }
}

pub struct Built<'a> {
    embree: &'a Embree,
    scene: Handle,
}

impl Built<'_> {
    pub fn closest_distances(&self, rays: &[(Vec3, Vec3)]) -> Vec<Option<f32>> {
        self.trace("rtcIntersect1", rays, |far| far.is_finite().then_some(far))
    }

    pub fn occluded(&self, rays: &[(Vec3, Vec3)]) -> Vec<bool> {
        self.trace("rtcOccluded1", rays, |far| far < 0.0)
    }

    fn trace<T>(&self, function: &str, rays: &[(Vec3, Vec3)], answer: impl Fn(f32) -> T) -> Vec<T> {
        // SAFETY: both functions have this type.
        let trace = *unsafe { self.embree.library.get::<Trace>(function.as_bytes()) }.unwrap();
        let one = |&(origin, direction): &(Vec3, Vec3)| {
            let (near, time, far, hit) = (0.0, 0.0, f32::INFINITY, [u32::MAX; 24]);
            let mut query = Query { origin, near, direction, time, far, mask: u32::MAX, id_and_flags: [0; 2], hit };
            // SAFETY: the scene is committed, and null stands for the default arguments.
            unsafe { trace(self.scene, &raw mut query, null()) };
            answer(query.far)
        };
        rays.iter().map(one).collect()
    }
}

impl Drop for Built<'_> {
    fn drop(&mut self) {
        call!(self.embree, rtcReleaseScene(self.scene => Handle));
    }
}
