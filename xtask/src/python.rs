//! A Python environment with other people's tools, inside the build folder.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::{Result, output_of, root, target};

pub const LINE_SOLVER: &str = "line-solver==3.0.8.0";

pub struct Python(PathBuf);

impl Python {
    /// Runs `pip install` with each of these lists of arguments that it has not had yet.
    pub fn with(installs: &[&[&str]]) -> Result<Self> {
        let folder = target().join("peers");
        if !folder.join("bin/pip").exists() {
            output_of(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        for arguments in installs {
            let done = folder.join(format!("installed {}", arguments.join(" ")));
            if !done.exists() {
                eprintln!("installing {} into {}", arguments.join(" "), folder.display());
                output_of(Command::new(folder.join("bin/pip")).arg("install").args(*arguments))?;
                std::fs::write(done, "")?;
            }
        }
        Ok(Self(folder))
    }

    /// Runs a script of `xtask/python` on a file of JSON, and reads the last line that it prints.
    pub fn run(&self, script: &str, work: &str, input: &Value) -> Result<Value> {
        std::fs::write(self.0.join("input.json"), input.to_string())?;
        let mut python = Command::new(self.0.join("bin/python"));
        // These settings exist for old builds of OpenBLAS, and would slow NumPy down.
        python.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        python.current_dir(&self.0).arg(root().join("xtask/python").join(script)).args([work, "input.json"]);
        Ok(serde_json::from_str(output_of(&mut python)?.lines().last().unwrap_or(""))?)
    }
}
