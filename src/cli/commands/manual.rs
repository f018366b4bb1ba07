//! `traceview completions` and `traceview man`, both made from the argument definitions.

use std::io::Write;

use anyhow::{Context as _, Result};

use crate::cli::context::Context;

pub fn completions(
    context: &mut Context,
    mut program: clap::Command,
    shell: clap_complete::Shell,
) -> Result<()> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "traceview", &mut script);
    Ok(context.out.write_all(&script)?)
}

pub fn man(context: &mut Context, mut program: clap::Command, command: Option<&str>) -> Result<()> {
    program.build();
    let page = match command {
        Some(name) => program
            .find_subcommand(name)
            .with_context(|| format!("there is no command `{name}`"))?
            .clone(),
        None => program,
    };
    Ok(clap_mangen::Man::new(page).render(&mut context.out)?)
}
