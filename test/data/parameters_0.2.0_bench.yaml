/**:
  ros__parameters:
    method: esc
    supervise: true
    maximize: true
    sample_time: 0.5
    control:
      min: [0.0, 0.0]
      max: [75.0, 12.0]
      safe: [0.0, 0.0]
    constraint:
      max: [45.0]
    instruments:
      period: 0.1
      controller_timeout: 10.0
      piezo:
        resource: TCPIP::127.0.0.1::15025::SOCKET
        inputs: [0]
        set: ["SOUR1:VOLT {:.3f}"]
        read_back: ["SOUR1:VOLT?"]
        signals: [0]
        constraint: ["MEAS:TEMP?"]
        error_query: "SYST:ERR?"
      stage:
        resource: ASRL/dev/ttyUSB0::INSTR
        baud_rate: 115200
        read_termination: cr
        write_termination: crlf
        identify: "VER?"
        inputs: [1]
        set: ["MOV {}"]
        read_back: ["POS?"]
        unit: [mm]
      meter:
        resource: TCPIP::127.0.0.1::15026::SOCKET
        timeout: 0.5
        setup: ["SENS:WAV 1550"]
        cost: "READ?[1]"
