"""The basic events of a fault tree, with one class for each kind of event.

Read `event` first. It defines `Event`, through which the analyses use every kind. `methods` has
the formulas by which the factors change an event's probability, and `hidden_failures` has those of
proof tests. The main classes are:

  Event
    InfluenceEvent          each factor's level adds a probability
    LoadEvent               a load exceeds what an object withstands
    ProbabilityInitiator    an initiator that is given as a probability
    CommonCause             all the members of a group fail together
    CorrectedEvent          risk factors multiply the normal risk
      FixedEvent            a probability on demand
        MissionEvent        a probability from an Open-PSA expression
      AgeingEvent           a unit with a failure distribution
        LastingEvent        a failure that is not repaired within the interval
        RecurringEvent      an event that can occur several times
          Initiator         a demand, which is over at once
          RepairedEvent     a failure that is seen at once and repaired
          TestedEvent       a failure that is hidden until a proof test
"""
