# The fibre, lit by a source whose power drifts by 10 %. Dividing by a reference meter (W) takes the
# drift out. The beam moves at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    control:
      initial: [0.0, 0.0]
      min: -25.0
      max: 25.0
    signals:
      coupled: {topic: signals/coupled}
      reference: {topic: signals/reference}
    cost:
      formula: coupled / reference
    plant:
      model: coupling
      duration: 1000.0
      noise: 3.0e-6
