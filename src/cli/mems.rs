//! `dublex mems`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &crate::Console) -> anyhow::Result<()> {
    anyhow::bail!("not built yet")
}
