Creator "a test"
graph [
  # Two nodes share a label, and one has none.
  node [ id 0 label "K&#246;ln" Longitude 6.9 Latitude 50.9 ]
  node [ id 1 label "Hub [A&B]" graphics [ x 3 y 4 ] ]
  node [ id 2 label "Hub [A&B]" ]
  node [ id 3 ]
  edge [ source 0 target 1 Capacity 1.0E1 LinkSpeed "2.5" ]
  edge [ source 1 target 0 Capacity 20 LinkSpeed "1" ]
  edge [ source 2 target 2 ]
  edge [ source 2 target 3 LinkSpeed "4" ]
]
