"""From YAML to a Policy; verdicts, traces and explanations."""
