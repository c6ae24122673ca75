"""What `gmpp forecast` and `gmpp combine` do, on the command line and in Python.

A row's way from the table to its forecast:

    api           The two functions, whose arguments become a `Request`.
    command       Opens the table and the saved state, and writes the outputs.
    batch         Splits the table into series, and shares out the work.
    roles         Decides what each column is for, and so resolves the request into a `Plan`.
    upgrading     Completes a state of an early release, where that needs the table.
    merging       Reads each series, and merges its rows with those of the state.
    model_inputs  Makes numbers of the features, with indicators for categories.
    forecasting   Takes the rows that are new or changed to a forecaster, and then the future.

`stream` takes the same first steps for the chapters, and gives them the rows as data frames.
"""
