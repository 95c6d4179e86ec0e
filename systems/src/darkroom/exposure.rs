//! A film with the record of what it is of: new, from a checkpoint, or merged from pieces.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use shardlight_assets::film::{FilmFile, Piece, Record, Split, write_film};
use shardlight_assets::mark::Mark;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::layers::Window;
use shardlight_components::data::tile::Tile;
use shardlight_render::{Film, Plan, RayCounts, SceneStats};

use crate::stamp::Stamp;

/// Each is 24 bytes, so this is 48 GiB.
const MOST_LAYER_PIXELS: u64 = 1 << 31;

/// A scene's smallest files, up to this many bytes together, are told by their contents, and the others by their times. A
/// scheduler leaves only seconds between its SIGTERM and its SIGKILL.
const MOST_BYTES_READ: u64 = 256 << 20;

pub struct Exposure {
    pub film: Film,
    pub record: Record,
    pub rays: RayCounts,
    /// Without the time that making scenes has taken.
    pub tracing: Duration,
    pub tiles: usize,
    /// Those of the last scene that was traced.
    pub stats: SceneStats,
    /// Where the scene's paths start.
    folder: PathBuf,
    /// Of all that has been read for it, as that was then.
    pub(super) stamps: BTreeMap<PathBuf, Stamp>,
}

/// The pixels that `settings` ask for.
pub(super) fn window(settings: &RenderSettings) -> Window {
    let whole = Window::whole([settings.width, settings.height]);
    settings.crop.map_or(whole, |[left, top, width, height]| Window {
        corner: [left, top],
        size: [width, height],
        ..whole
    })
}

impl Exposure {
    /// One without samples, for the scene in `source`.
    pub(super) fn new(mut record: Record, source: &Path) -> Result<Self, Problem> {
        let (settings, piece) = (&record.scene.render, record.piece);
        let plan = Plan::new(&settings.layers, &record.groups, settings.denoise, settings.occlusion_distance as f32);
        let (planes, area) = (plan.planes() as u64, window(settings).area() as u64);
        if planes * area > MOST_LAYER_PIXELS {
            let cause =
                format!("{planes} layers of {area} pixels are more than the limit of {MOST_LAYER_PIXELS} together");
            return Err(Problem::new(source, cause)
                .at("render.layers")
                .help(Some("use fewer groups, or do not split them")));
        }
        let (mut film, first) = (Film::planned(window(settings), plan), piece.samples(settings.samples).start);
        for (index, tile) in film.sums_mut().0.iter_mut().enumerate() {
            (tile.samples, tile.is_done) = (first, !piece.has_tile(index));
        }
        (record.done, record.goal) = (first, first);
        let (rays, tracing, stats, stamps) = Default::default();
        Ok(Self { film, record, rays, tracing, tiles: 1, stats, folder: files::folder_of(source).into(), stamps })
    }

    /// How many paths it still lacks, about.
    pub fn paths_left(&self) -> u64 {
        let (Record { scene, piece, .. }, tiles) = (&self.record, self.film.sums().0);
        let pixels =
            window(&scene.render).area() as u64 / if piece.split == Split::Tiles { piece.count.into() } else { 1 };
        let traced = tiles.iter().flat_map(|own| own.counts).map(u64::from).sum();
        (pixels * piece.samples(scene.render.samples).len() as u64).saturating_sub(traced)
    }

    /// Whether anything has been traced.
    pub fn has_begun(&self) -> bool {
        self.film.sums().0.iter().any(|own| own.step > 0)
    }

    /// Writes it as a checkpoint, or as a piece.
    pub fn write(&self, file: &Path) -> Result<(), Problem> {
        write_film(file, &Record { files: self.marks(), ..self.record.clone() }, self.film.sums())
    }

    fn marks(&self) -> BTreeMap<String, Mark> {
        let mut all = Vec::new();
        for (file, stamp) in &self.stamps {
            // A folder is one of Ptex files, which are read as rays find them.
            match file.read_dir() {
                Ok(within) => all.extend(within.flatten().map(|own| (own.path(), false))),
                Err(_) => all.push((file.clone(), stamp.is_stale())),
            }
        }
        let size = |file: &Path| file.metadata().map_or(0, |own| own.len());
        all.sort_by_cached_key(|own| size(&own.0));
        let mut read = 0;
        let marked = |(file, is_stale): (PathBuf, bool)| {
            let is_read = files::extension(&file) != "ptx";
            read += if is_read { size(&file) } else { 0 };
            let mark = if is_stale { Mark::Unknown } else { Mark::of(&file, is_read && read <= MOST_BYTES_READ) };
            (files::spelt(&files::relative_to(&self.folder, &file)), mark)
        };
        all.into_iter().map(marked).collect()
    }

    /// Puts the tiles of `from` into the film.
    fn take(&mut self, from: FilmFile, put: impl Fn(&mut Tile, Tile)) -> Result<Record, Problem> {
        let (tiles, manifests) = self.film.sums_mut();
        from.read(manifests, |tile| {
            let index = tiles.binary_search_by_key(&(tile.y, tile.x), |own| (own.y, own.x)).ok()?;
            let own = &mut tiles[index];
            own.is_like(&tile).then(|| put(own, tile))
        })
    }

    /// Goes on from `checkpoint`, unless that is of anything else. It must have no samples yet.
    pub fn resumed(mut self, checkpoint: &Path) -> Result<Self, Problem> {
        let (from, Record { scene, frame, piece, groups, .. }) = (FilmFile::open(checkpoint)?, &self.record);
        let change = from.record.change(scene, &self.folder, *frame, *piece);
        let change = change.or_else(|| (from.record.groups != *groups).then(|| "the light groups have changed".into()));
        let (goal, asked) = (from.record.goal, scene.render.samples);
        let surplus = || (goal > asked).then(|| format!("it has up to {goal} samples, and only {asked} are asked for"));
        if let Some(cause) = change.or_else(surplus) {
            return Err(Problem::new(checkpoint, format!("cannot go on from it: {cause}")));
        }
        let Record { done, goal, .. } = self.take(from, |own, tile| *own = tile)?;
        (self.record.done, self.record.goal) = (done, goal);
        Ok(self)
    }

    /// The frame that `pieces` make up, in any order. There must be one.
    pub fn merged(pieces: &[PathBuf]) -> Result<Self, Problem> {
        let (first, mut by_number) = (FilmFile::open(&pieces[0])?.record, BTreeMap::new());
        for file in pieces {
            let own = FilmFile::open(file)?.record;
            if let Some(cause) = own.mismatch(&first).filter(|_| *file != pieces[0]) {
                return Err(Problem::new(
                    file,
                    format!("it does not belong with {}: {cause}", files::shown(&pieces[0])),
                ));
            }
            if !own.is_finished() {
                return Err(Problem::new(file, "its render has not come to its end").help(Some("--resume finishes it")));
            }
            if let Some(other) = by_number.insert(own.piece.number, file) {
                return Err(Problem::new(file, format!("it is {}, and so is {}", own.piece, files::shown(other))));
            }
        }
        if let Some(number) = (1..=first.piece.count).find(|own| !by_number.contains_key(own)) {
            return Err(Problem::new(&pieces[0], format!("{} is missing", Piece { number, ..first.piece })));
        }
        let mut whole = Self::new(Record { piece: Piece::default(), ..first }, &pieces[0])?;
        for file in by_number.into_values() {
            whole.take(FilmFile::open(file)?, |own, tile| own.absorb(&tile))?;
        }
        Ok(whole)
    }
}
