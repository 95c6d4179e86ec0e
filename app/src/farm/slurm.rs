//! Tasks as array jobs of Slurm's, through `sbatch`, `squeue` and `scancel`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use shardlight_assets::farm::{Array, Scheduler, Step};
use shardlight_assets::{Problem, files};

use super::status::ranges;
use super::{Farm, State};

/// Slurm's usual `MaxArraySize` allows no index above 1000.
const ARRAY: u32 = 1000;

/// With `exec`, the program itself hears Slurm's SIGTERM, and leaves a checkpoint.
const SCRIPT: &str = r#"#!/bin/sh
# One task of a Shardlight job. The arguments are the program, the job's folder, the step, and the task that has the index 0.
exec "$1" farm run --threads "${SLURM_CPUS_ON_NODE:-0}" "$2" "$3" "$(($4 + SLURM_ARRAY_TASK_ID))"
"#;

/// What `command` prints.
fn output_of(command: &mut Command, farm: &Farm) -> Result<String, Problem> {
    let name = command.get_program().display().to_string();
    let output = command.current_dir(&farm.folder).stdin(Stdio::null()).output().map_err(|error| {
        let help =
            "run this where Slurm's commands are, or write a template for another scheduler with `farm template`";
        Problem::io(&name, "run", &error).help(Some(help))
    })?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Problem::new(&farm.folder, format!("{name} has failed: {}", said.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn arrays(farm: &Farm) -> &[Array] {
    if let Scheduler::Slurm { arrays, .. } = &farm.job.scheduler { arrays } else { &[] }
}

/// Slurm reads all of the path as a pattern, even the folder that a relative one starts from. A backslash turns that off, and
/// then the tasks of an array share a log.
fn log_option(logs: &Path, step: Step, thousands: u32) -> String {
    match logs.to_string_lossy() {
        logs if logs.contains('\\') => {
            format!("--output={}/{}.{thousands}.log", logs.replace('\\', "\\\\"), step.name())
        }
        logs => format!("--output={}/{}.{thousands}%3a.log", logs.replace('%', "%%"), step.name()),
    }
}

/// Each step waits for the one before. A frame is merged whatever has become of the others.
pub fn submit(farm: &mut Farm, program: &Path, due: &[(Step, Vec<u32>)]) -> Result<(), Problem> {
    let Scheduler::Slurm { options, .. } = farm.job.scheduler.clone() else { return Ok(()) };
    let (script, logs, mut arrays) = (farm.folder.join("task.sh"), farm.folder.join("logs"), Vec::<Array>::new());
    files::write(&script, |out| out.write_all(SCRIPT.as_bytes()))?;
    std::fs::create_dir_all(&logs).map_err(|error| Problem::io(&logs, "write", &error))?;
    for (step, tasks) in due {
        let before = arrays.iter().filter(|own| Some(own.step) == arrays.last().map(|last| last.step));
        let before = String::from_iter(before.map(|own| format!(":{}", own.id)));
        let dependency = format!("--dependency={}{before}", if *step == Step::Merge { "afterany" } else { "afterok" });
        for tasks in tasks.chunk_by(|a, b| a / ARRAY == b / ARRAY) {
            let (thousands, mut sbatch) = (tasks[0] / ARRAY, Command::new("sbatch"));
            let indices = Vec::from_iter(tasks.iter().map(|own| own % ARRAY));
            sbatch.args(["--kill-on-invalid-dep=yes", "--open-mode=append", "--ntasks=1"]);
            sbatch.arg(log_option(&logs, *step, thousands));
            sbatch.args(&options).args((!before.is_empty()).then_some(&dependency));
            sbatch.args([
                "--parsable".into(),
                format!("--job-name={}", farm.name()),
                format!("--array={}", ranges(&indices)),
            ]);
            sbatch.args([&script, program, &farm.folder]).args([step.name(), &(thousands * ARRAY).to_string()]);
            let answer = output_of(&mut sbatch, farm)?;
            let id = answer.lines().find_map(|line| line.split(';').next()?.trim().parse().ok());
            let id = id.ok_or_else(|| {
                Problem::new(&farm.folder, format!("sbatch has given no job number, but `{}`", answer.trim()))
            })?;
            arrays.push(Array { id, step: *step, first: thousands * ARRAY });
            // If a later one is refused, the job still knows this one.
            farm.job.scheduler = Scheduler::Slurm { options: options.clone(), arrays: arrays.clone() };
            farm.job.write(&farm.folder)?;
        }
    }
    Ok(())
}

/// The array, the task and the state of all that waits or runs.
fn listed(farm: &Farm) -> Result<Vec<(Array, u32, State)>, Problem> {
    if arrays(farm).is_empty() {
        return Ok(Vec::new());
    }
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--all", "--array", "--format=%F %K %T"]).arg(format!("--name={}", farm.name()));
    // These would change what is listed.
    std::env::vars_os()
        .filter(|own| own.0.to_string_lossy().starts_with("SQUEUE_"))
        .for_each(|own| _ = squeue.env_remove(own.0));
    let task = |line: &str| {
        let [id, index, state] = Vec::from_iter(line.split_whitespace()).try_into().ok()?;
        let array = arrays(farm).iter().find(|own| id.parse() == Ok(own.id))?;
        let state = if ["RUNNING", "COMPLETING"].contains(&state) { State::Running } else { State::Queued };
        Some((*array, array.first.checked_add(index.parse().ok()?)?, state))
    };
    Ok(output_of(&mut squeue, farm)?.lines().filter_map(task).collect())
}

/// The tasks that wait or run.
pub fn queue(farm: &Farm) -> Result<BTreeMap<(Step, u32), State>, Problem> {
    Ok(listed(farm)?.into_iter().map(|(array, task, state)| ((array.step, task), state)).collect())
}

/// Later steps go first, so that none of them starts.
pub fn cancel(farm: &Farm) -> Result<usize, Problem> {
    let listed = listed(farm)?;
    for array in arrays(farm).iter().rev().filter(|array| listed.iter().any(|own| own.0 == **array)) {
        output_of(Command::new("scancel").arg(array.id.to_string()), farm)?;
    }
    Ok(listed.len())
}
