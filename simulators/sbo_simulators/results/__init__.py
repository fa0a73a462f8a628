"""Reading what a simulator wrote: summaries, outputs and NPV."""
