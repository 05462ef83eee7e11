# Steers a beam through a slit with two magnets, over EPICS. epics_ioc.py is a soft IOC for it.
# For your own machine, change the variables' names, and leave out the `export`.
#
#   python3 examples/epics_ioc.py
#   export EPICS_CA_ADDR_LIST=127.0.0.1:15064 EPICS_CA_AUTO_ADDR_LIST=NO
#   rcesc run examples/epics_beamline.yaml
/**:
  ros__parameters:
    method: rcesc_auto
    maximize: true
    trigger: message            # one reading for each setting, once its puts have completed
    sample_time: 0.2
    on_hold: finish
    control:
      names: [horizontal, vertical]
      min: [-4.0, -4.0]         # amperes; the magnets' drive limits are -5 and 5
      max: [4.0, 4.0]

    instruments:
      beamline:
        resource: EPICS
        set: ["SIM:HCOR:CURRENT", "SIM:VCOR:CURRENT"]
        read_back: ["SIM:HCOR:CURRENT_RBV", "SIM:VCOR:CURRENT_RBV"]
        setup: ["SIM:DIODE:GAIN 2"]
        cost: "SIM:DIODE:INTENSITY"
