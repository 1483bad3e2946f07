"""The example's factors and their levels."""

from scripts.example import rows

FACTORS = rows(
    "factor name unit limit harm category cost controllable",
    ("vibration", "Pump vibration", "mm/s", 4.5, None, "mechanical", 450),
    ("bearing_temp", "Pump bearing temperature", "°C", 70, None, "thermal", 600),
    ("tank_pressure", "Tank pressure", "bar", 12, None, "mechanical", 500),
    ("air_pressure", "Instrument air pressure", "bar", 5.5, "below", "mechanical", 400),
    ("ambient", "Outdoor temperature", "°C", None, None, "weather", None, "no"),
    ("humidity", "Humidity in the pump house", "%", 80, None, "ventilation", 900),
    ("workload", "Operators' workload", None, None, None, "people", 600),
    ("hot_work", "Hot work on site", None, None, None, "people", 800),
)


LEVELS = rows(
    "factor level from to typical_reading",
    ("vibration", "normal", 0, 4.5),
    ("vibration", "raised", 4.5, 7.1),
    ("vibration", "severe", 7.1, None, 9),
    ("bearing_temp", "normal", None, 70, 55),
    ("bearing_temp", "warm", 70, 85),
    ("bearing_temp", "hot", 85, None, 95),
    ("tank_pressure", "normal", 2, 12),
    ("tank_pressure", "high", 12, 15),
    ("tank_pressure", "very high", 15, None, 16.5),
    ("air_pressure", "normal", 5.5, 9),
    ("air_pressure", "low", 4.5, 5.5),
    ("air_pressure", "very low", None, 4.5, 4),
    ("ambient", "normal", -10, 32),
    ("ambient", "harsh", None, -10, -15),
    ("ambient", "harsh", 32, None),
    ("humidity", "normal", 0, 80),
    ("humidity", "damp", 80, 100),
    ("workload", "normal"),
    ("workload", "high"),
    ("workload", "extreme"),
    ("hot_work", "none"),
    ("hot_work", "in the yard"),
    ("hot_work", "near the pumps"),
)
