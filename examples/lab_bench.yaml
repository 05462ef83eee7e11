# Couples light into a fibre with a piezo controller and a power meter, and keeps the piezo cool.
# lab_bench.py simulates both instruments. For your own, change the resources and the commands.
#
#   python3 examples/lab_bench.py
#   rcesc run examples/lab_bench.yaml
/**:
  ros__parameters:
    method: rcesc_auto
    maximize: true
    sample_time: 0.2
    control:
      names: [horizontal, vertical]
      min: [0.0, 0.0]           # volts
      max: [75.0, 75.0]
      max_rate: 50.0            # volts per second
      safe: [0.0, 0.0]
    cost:
      settling_time: 0.05
      statistic: mean
    constraint:
      names: [temperature]
      max: [45.0]

    instruments:
      piezo:
        resource: TCPIP::127.0.0.1::15025::SOCKET
        set: ["SOUR1:VOLT {:.3f}", "SOUR2:VOLT {:.3f}"]
        read_back: ["SOUR1:VOLT?", "SOUR2:VOLT?"]
        constraint: ["MEAS:TEMP?"]
        error_query: "SYST:ERR?"
      meter:
        resource: TCPIP::127.0.0.1::15026::SOCKET
        setup: ["SENS:WAV 1550"]
        cost: "MEAS:POW?"
