# As lab_bench.yaml, with a laser that drifts. The meter's second head watches the laser, and the
# cost is the share of its light that gets through.
#
#   python3 examples/lab_bench.py --drift 0.1
#   rcesc run examples/lab_bench_ratio.yaml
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
      formula: "coupled / reference"
      settling_time: 0.05
      statistic: mean

    instruments:
      piezo:
        resource: TCPIP::127.0.0.1::15025::SOCKET
        set: ["SOUR1:VOLT {:.3f}", "SOUR2:VOLT {:.3f}"]
        read_back: ["SOUR1:VOLT?", "SOUR2:VOLT?"]
      meter:
        resource: TCPIP::127.0.0.1::15026::SOCKET
        read:                   # one query gives both
          coupled: "MEAS:ALL?[0]"
          reference: "MEAS:ALL?[1]"
