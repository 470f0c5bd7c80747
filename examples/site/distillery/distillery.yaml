# A made-up distillery with three guards. Coordinates are metres, and values euros.
kind: site
shift_start: "22:00"
shift_minutes: 480
step_minutes: 2
intruder_window: ["22:20", "05:40"] # before and after, the other shifts are still about
places: places.csv
paths: paths.csv
guards:
  - {name: Patrol 1, start: Gatehouse, end: Gatehouse}
  - {name: Patrol 2, start: Gatehouse, end: Gatehouse}
  - {name: Patrol 3, start: Gatehouse, end: Gatehouse}

# The contract
posts:
  - {place: Gatehouse, between: ["22:00", "00:00"]} # until the last lorry has left
checkpoints:
  - {place: Boiler house, every_minutes: 120}
breaks:
  - {minutes: 30, between: ["01:00", "04:00"], at: [Gatehouse, Canteen]}

alarm_delay_minutes: 2 # from an alarm until a guard sets off
lookouts: [Cask yard] # it can be seen from the road
current_rota: last-week.csv
