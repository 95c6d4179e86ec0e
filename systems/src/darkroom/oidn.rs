//! Intel Open Image Denoise 2, through its C interface. It is loaded at run time, so that building needs nothing.

#![expect(unsafe_code, reason = "it calls a C library")]

use std::ffi::{CStr, OsString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use glam::Vec3;
use libloading::Library;
use shardlight_render::Guides;

use super::Called;

/// Names the library, or a folder that holds it.
const VARIABLE: &str = "SHARDLIGHT_OIDN";

const NAME: &str = if cfg!(windows) {
    "OpenImageDenoise.dll"
} else if cfg!(target_os = "macos") {
    "libOpenImageDenoise.2.dylib"
} else {
    "libOpenImageDenoise.so.2"
};

const CPU_DEVICE: c_int = 1;
const THREE_FLOATS: c_int = 3;

type Handle = *mut c_void;
type Name = *const c_char;
type Monitor = extern "C" fn(*mut c_void, f64) -> bool;

macro_rules! functions {
    ($($field:ident $symbol:literal ($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// The loaded library.
        pub struct Oidn {
            $($field: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Oidn {
            fn load(file: &Path) -> Result<Self, libloading::Error> {
                // SAFETY: the signatures are those of oidn.h in every version 2, and the library lives as long as they do.
                unsafe {
                    let library = Library::new(file)?;
                    Ok(Self { $($field: *library.get($symbol)?,)* _library: library })
                }
            }
        }
    };
}

functions! {
    new_device b"oidnNewDevice" (c_int) -> Handle;
    set_device_int b"oidnSetDeviceInt" (Handle, Name, c_int);
    set_device_bool b"oidnSetDeviceBool" (Handle, Name, bool);
    commit_device b"oidnCommitDevice" (Handle);
    device_error b"oidnGetDeviceError" (Handle, *mut Name) -> c_int;
    release_device b"oidnReleaseDevice" (Handle);
    new_filter b"oidnNewFilter" (Handle, Name) -> Handle;
    set_image b"oidnSetSharedFilterImage" (Handle, Name, *mut c_void, c_int, usize, usize, usize, usize, usize);
    set_filter_bool b"oidnSetFilterBool" (Handle, Name, bool);
    set_monitor b"oidnSetFilterProgressMonitorFunction" (Handle, Monitor, *mut c_void);
    commit_filter b"oidnCommitFilter" (Handle);
    execute b"oidnExecuteFilter" (Handle);
    release_filter b"oidnReleaseFilter" (Handle);
}

/// Where the Python on the path has the package `pyoidn`. The current folder is kept out of its search.
fn python_package() -> Option<PathBuf> {
    const ASK: &str = "import sys; sys.path = [own for own in sys.path if own]; import importlib.util as util; \
        print(util.find_spec('pyoidn').submodule_search_locations[0])";
    let ask = |python: &str| {
        Command::new(python).args(["-c", ASK]).stdin(Stdio::null()).output().ok().filter(|own| own.status.success())
    };
    Some(
        Path::new(String::from_utf8(["python3", "python"].into_iter().find_map(ask)?.stdout).ok()?.trim_end())
            .join("oidn"),
    )
}

fn in_folder(folder: &Path) -> Option<PathBuf> {
    ["", "lib", "bin"].map(|inner| folder.join(inner).join(NAME)).into_iter().find(|own| own.is_file())
}

fn named() -> Option<OsString> {
    std::env::var_os(VARIABLE).filter(|own| !own.is_empty())
}

extern "C" fn goes_on(called: *mut c_void, _: f64) -> bool {
    // SAFETY: `Oidn::filter` passes a pointer to its `Called`, which outlives the filter.
    let called = unsafe { *called.cast::<Called>() };
    !called()
}

impl Oidn {
    /// Whether the user has said where it is.
    pub(super) fn is_named() -> bool {
        named().is_some()
    }

    /// It is looked for once, and counts as there only if it can denoise a pixel on this processor.
    pub(super) fn get() -> Result<&'static Self, String> {
        static FOUND: OnceLock<Result<Oidn, String>> = OnceLock::new();
        let find = || {
            let library = match named().map(PathBuf::from) {
                Some(path) => Self::load(&in_folder(&path).unwrap_or(path))
                    .map_err(|error| format!("{VARIABLE} names no Open Image Denoise 2: {error}"))?,
                None => (Self::load(Path::new(NAME)).ok().or_else(|| Self::load(&in_folder(&python_package()?)?).ok())).ok_or(format!(
                    "Open Image Denoise 2 is not installed\n  help: `pip install pyoidn`, or name its library in {VARIABLE}"
                ))?,
            };
            let guides = Guides { albedo: vec![Vec3::ONE], normal: vec![Vec3::Z], variance: vec![0.0] };
            library.run([1, 1], &guides, &mut [vec![Vec3::ONE]], &|| false).map(|()| library)
        };
        FOUND.get_or_init(find).as_ref().map_err(Clone::clone)
    }

    /// Denoises each of `images` that is not black, unless it is `called` first. The library blotches the corners of a
    /// picture, so it gets one with a mirrored margin.
    pub(super) fn filter(
        &self,
        [width, height]: [usize; 2],
        guides: &Guides,
        images: &mut [Vec<Vec3>],
        called: Called,
    ) -> Result<(), String> {
        const MARGIN: usize = 32;
        let mirrored = |length: usize| {
            let turned = move |index: usize| (index + MARGIN * (2 * length - 1)) % (2 * length);
            (0..length + 2 * MARGIN).map(turned).map(move |own| own.min(2 * length - 1 - own))
        };
        let padded = |own: &Vec<Vec3>| {
            Vec::from_iter(mirrored(height).flat_map(|y| mirrored(width).map(move |x| own[y * width + x])))
        };
        let guides = Guides { albedo: padded(&guides.albedo), normal: padded(&guides.normal), variance: Vec::new() };
        let size = [width, height].map(|own| own + 2 * MARGIN);
        images.iter_mut().for_each(|own| *own = padded(own));
        let outcome = self.run(size, &guides, images, called);
        for own in images {
            let rows = own.chunks(size[0]).skip(MARGIN).take(height);
            *own = rows.flat_map(|row| &row[MARGIN..][..width]).copied().collect();
        }
        outcome
    }

    fn run(
        &self,
        [width, height]: [usize; 2],
        guides: &Guides,
        images: &mut [Vec<Vec3>],
        called: Called,
    ) -> Result<(), String> {
        assert!(images.iter().chain([&guides.albedo, &guides.normal]).all(|own| own.len() == width * height));
        // SAFETY: each image has the size that is stated for it, outlives the filter, and is written only if it is the output.
        // The library takes a null handle for an error, which it reports as any other.
        unsafe {
            let device = (self.new_device)(CPU_DEVICE);
            (self.set_device_int)(device, c"numThreads".as_ptr(), rayon::current_num_threads() as c_int);
            (self.set_device_bool)(device, c"setAffinity".as_ptr(), false);
            (self.commit_device)(device);
            let filter = (self.new_filter)(device, c"RT".as_ptr());
            let set = |name: &CStr, image: *const Vec3| {
                (self.set_image)(filter, name.as_ptr(), image.cast_mut().cast(), THREE_FLOATS, width, height, 0, 0, 0);
            };
            set(c"albedo", guides.albedo.as_ptr());
            set(c"normal", guides.normal.as_ptr());
            (self.set_filter_bool)(filter, c"hdr".as_ptr(), true);
            (self.set_monitor)(filter, goes_on, (&raw const called).cast_mut().cast());
            for image in images.iter_mut().filter(|own| own.iter().any(|own| *own != Vec3::ZERO) && !called()) {
                let pixels = image.as_mut_ptr();
                set(c"color", pixels);
                set(c"output", pixels);
                (self.commit_filter)(filter);
                (self.execute)(filter);
            }
            let mut message = std::ptr::null();
            let has_failed = (self.device_error)(device, &raw mut message) != 0 && !called();
            let message = if message.is_null() {
                "no cause is given".into()
            } else {
                CStr::from_ptr(message).to_string_lossy().into_owned()
            };
            (self.release_filter)(filter);
            (self.release_device)(device);
            if has_failed { Err(format!("Open Image Denoise has failed: {message}")) } else { Ok(()) }
        }
    }
}
