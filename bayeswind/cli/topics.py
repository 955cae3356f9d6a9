"""Help that lists a command's options by topic."""

from typing import Any

from typer.core import TyperCommand

# Each topic's options, by their names in the code.
TOPICS = {
    "Inputs": "references name join stations lat lon nodes drop latest",
    "What to try": "days hide sites runs best_reference quantity expert",
    "Period": "years steps start end",
    "Output": "report save output plot check full as_json interval no_held_out quiet",
    "Files for flow models": "export climate export_draws sectors",
    "Turbine, height and air": "turbine rated_power hub_height height shear roughness air_density "
    "elevation temperature variation",
    "Losses, uncertainties and opinions": "losses speed_uncertainty energy_uncertainty "
    "no_site_change prior",
    "A whole mast": "metadata mast sensor shadow_width keep",
    "Cleaning": "exclude no_clean min_coverage",
    "Reading files": "column direction units timezone stamps dayfirst missing site_column sheet "
    "encoding",
    "Reading the references": "reference_column reference_direction reference_units "
    "reference_timezone reference_stamps reference_dayfirst reference_sheet",
    "Model and sampler": "model settings seed draws tune chains nuts_sampler target_accept",
    "Many sites at once": "jobs scheduler checkpoint",
}


class CommandByTopic(TyperCommand):
    """Typer's plain help has one list of options, and its panels take too long to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, each topic that the command has, and then what is left."""
        records, arguments = {}, []
        parameters: list[Any] = self.get_params(ctx)
        for parameter in parameters:
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            if parameter.param_type_name == "argument":
                arguments.append((parameter.metavar, record[1]))
            else:
                records[parameter.name] = record
        sections = {"Arguments": arguments}
        for topic, names in TOPICS.items():
            sections[topic] = [records.pop(name) for name in names.split() if name in records]
        for topic, listed in (sections | {"Other": list(records.values())}).items():
            if listed:
                with formatter.section(topic):
                    formatter.write_dl(listed)
