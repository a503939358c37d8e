"""What the chapter `your_integrand` needs to run a reader's function.

`importing`  Imports the reader's file afresh, and says at which of its lines an error arose.
`loading`    Turns parameters such as "model.py:f" and "gamma(2)" into an `Integrand`.
`job`        Calls `expectation` as the parameters ask.
`processes`  Starts the workers for that call, and gives them the reader's modules.
`answers`    Puts the result into words.
`script`     Writes the program that the page shows.
`growth`     Measures how fast the function grows, to predict its rate.
`asian`      The example that the chapter uses by default.
"""
