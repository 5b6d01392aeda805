"""Makes an interpreter that started in the zygote look as if it had started for the app.

These files are compiled into the plug-in and hidden from sys.modules. They import only what python3
has anyway, or has built in. main.py has what C calls, in the order of a zygote's life:

    in the zygote   recorder   sees what the preload does, and tells the others
                    modules    which module imports which
                    paths      where each was found
                    inputs     the variables and files that each consulted
                    files      the stamps of those files
                    effects    what each did to the whole process
                    switches   the settings that each made by a call
                    ownership  the exit handlers and finalisers that the zygote made
                    renewal    which modules an app can be left to import anew
    in a child      verdict    whether python3 would load the same
                    process    arguments, flags, streams and signals
                    imports    what has to happen as the app imports a preloaded module
                    stdlib     what well-known modules note about their process
                    teardown   finalises what the app made
"""
