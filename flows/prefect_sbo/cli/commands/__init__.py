"""The commands of `sbo`, one to a module.

Each imports what it needs only when it is called, so that the small ones answer at once.
"""

from importlib.metadata import version

from cyclopts import App, Parameter

app = App(
    name="sbo",
    help="Find the best controls for an expensive simulator in few simulations.",
    version=lambda: version("prefect-sbo"),
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
app.register_install_completion_command(help="Let your shell complete commands and flags.")
