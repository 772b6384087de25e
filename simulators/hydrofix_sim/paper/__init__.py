"""The numerical examples of Liu, Xu and Zou, run as printed and with what hydrofix adds."""
