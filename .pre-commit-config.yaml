# The project's own tools, in the versions of constraints.txt. make sets up .venv on first use.
repos:
  - repo: local
    hooks:
      - id: format
        name: format
        entry: make format
        language: system
        types: [python]
        pass_filenames: false
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        types: [python]
        pass_filenames: false
      - id: translations
        name: catalogues
        entry: make translations
        language: system
        files: ^(rsl_engine|plugins)/.*\.(py|po)$
        pass_filenames: false
