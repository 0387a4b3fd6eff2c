"""Write a formula as text or as typeset mathematics."""
