//! The value of `--frames`.

use std::path::Path;
use std::str::FromStr;

use shardlight_assets::{Problem, is_model};
use shardlight_components::authored::RenderSettings;

/// No shot is longer, and a slip of the finger should not fill the memory.
const MAX_FRAMES: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Frames {
    /// The scene's own range.
    All,
    Listed(Vec<i32>),
}

impl Frames {
    pub fn is_several(&self) -> bool {
        !matches!(self, Self::Listed(frames) if frames.len() == 1)
    }

    /// What is `asked` for of the scene `input`, or else its still. There is at least one.
    pub fn chosen(asked: Option<&Self>, settings: &RenderSettings, input: &Path) -> Result<Vec<i32>, Problem> {
        let problem = |cause: String| Problem::new(input, cause).at("render.frames");
        match (asked, settings.frames) {
            (Some(Self::Listed(frames)), _) => Ok(frames.clone()),
            (Some(Self::All), Some([first, last])) => Self::range(first, last, 1).map_err(problem),
            (Some(Self::All), None) if !is_model(input) => {
                Err(problem("`--frames all` needs the scene's range".into())
                    .help(Some("add \"frames\": [FIRST, LAST] to `render`")))
            }
            _ => Ok(vec![settings.frame]),
        }
    }

    /// The frames from `first` to `last` in steps.
    pub fn range(first: i32, last: i32, step: usize) -> Result<Vec<i32>, String> {
        let frames: Vec<_> = (first..=last).step_by(step).take(MAX_FRAMES + 1).collect();
        match frames.len() {
            0 => Err(format!("frame {first} is after frame {last}")),
            1..=MAX_FRAMES => Ok(frames),
            _ => Err(format!("that is more than the limit of {MAX_FRAMES} frames")),
        }
    }
}

impl FromStr for Frames {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "all" {
            return Ok(Self::All);
        }
        let range = |part: &str| {
            let (ends, step) = part.trim().split_once('x').unwrap_or((part.trim(), "1"));
            // A leading minus is a sign.
            let dash = ends.match_indices('-').map(|(at, _)| at).find(|&at| at > 0);
            let (first, last) = dash.map_or((ends, ends), |at| (&ends[..at], &ends[at + 1..]));
            match (first.parse(), last.parse(), step.parse()) {
                (Ok(first), Ok(last), Ok(step @ 1..)) => Self::range(first, last, step),
                _ => Err("expected frames such as 7, 1-48, 1-48x2, 1,5,10-12 or all".into()),
            }
        };
        Ok(Self::Listed(text.split(',').map(range).collect::<Result<Vec<_>, _>>()?.concat()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_steps_lists_and_signs_parse() {
        for (text, frames) in [
            ("7", &[7][..]),
            ("1-6x2", &[1, 3, 5]),
            ("1, 5,10-11", &[1, 5, 10, 11]),
            ("-2--1", &[-2, -1]),
            ("-1-1", &[-1, 0, 1]),
        ] {
            assert_eq!(text.parse(), Ok(Frames::Listed(frames.into())));
        }
        for wrong in ["", "5-1", "1-4x0", "1.5", "1-", "a", "1-2000000000"] {
            assert!(wrong.parse::<Frames>().is_err(), "{wrong}");
        }
    }
}
