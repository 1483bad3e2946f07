"""How sure a forecast is: uncertain inputs, their draws, and the band that they give."""
