//! Tasks as a job template of Open Job Description, revision 2023-09.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use shardlight_assets::farm::Step;
use shardlight_assets::{Problem, files};

use super::Farm;
use super::status::ranges;

/// Paths stand only in the defaults of parameters, which are no format strings.
pub fn write(farm: &Farm, program: &Path, due: &[(Step, Vec<u32>)]) -> Result<PathBuf, Problem> {
    let id = &farm.id().to_string();
    let step = |(index, (step, tasks)): (usize, &(Step, Vec<u32>))| {
        let mut own = json!({
            "name": step.name(),
            "parameterSpace": { "taskParameterDefinitions": [{ "name": "Task", "type": "INT", "range": ranges(tasks) }] },
            "script": { "actions": { "onRun": {
                "command": "{{Param.Program}}",
                "args": ["farm", "run", "--job", id, "{{Param.Folder}}", step.name(), "{{Task.Param.Task}}"],
                "cancelation": { "mode": "NOTIFY_THEN_TERMINATE", "notifyPeriodInSeconds": 120 },
            } } },
        });
        if let Some(before) = index.checked_sub(1) {
            own["dependencies"] = json!([{ "dependsOn": due[before].0.name() }]);
        }
        own
    };
    let template = json!({
        "specificationVersion": "jobtemplate-2023-09",
        "name": farm.name(),
        "parameterDefinitions": [
            { "name": "Program", "type": "STRING", "default": program.to_string_lossy(), "description": "Shardlight on the workers" },
            {
                "name": "Folder", "type": "PATH", "objectType": "DIRECTORY", "dataFlow": "INOUT", "default": ".",
                "description": "The folder with job.json",
            },
        ],
        "steps": Vec::from_iter(due.iter().enumerate().map(step)),
    });
    let file = farm.folder.join("template.json");
    files::write(&file, |out| writeln!(out, "{template:#}")).map(|()| file)
}
