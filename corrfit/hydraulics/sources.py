"""The works that several laws cite."""

BOUDRIA = "Boudria (2023), master's thesis, ENSH"
BOUTALEB = "Boutaleb and Soltane (2013), final-year project, ENP Algiers"
AZIR = "Azir and Mekri (2013), master's thesis, University of Tlemcen"
COURSE = "Écoulement visqueux dans les conduites (course chapter, no author named)"
RENNELS = "Rennels and Hudson (2012), Pipe Flow, Wiley"
DEFINITION = "Definition"
