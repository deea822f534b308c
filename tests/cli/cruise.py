import control
import inpresto as ip
from inpresto import blocks, failures, metrics

model = ip.Model("cruise control")
model.add("setpoint", blocks.Constant(25.0))
model.add("error", blocks.Sum("+-"), inputs=["setpoint", "voted"])
model.add("throttle", blocks.Gain(4.0), inputs=["error"])
model.add("speed", blocks.Linear(control.tf(1, [5, 1])), inputs=["throttle"])
for i in (1, 2, 3):
    model.add(f"sensor{i}", blocks.Lag(0.05), inputs=["speed"],
              modes=[failures.Omission(rate=4e-7), failures.Bias(3.0, rate=3e-7)])
model.add("voted", blocks.Voter(1.0), inputs=["sensor1", "sensor2", "sensor3"])

study = ip.Study(model, requirements=[metrics.Deviation("speed", limit=1.0)],
                 mission_hours=500, window=20.0, inject_at=4.0, step=1e-3)

if __name__ == "__main__":
    result = study.run(level=3)
    print(result.unreliability.lower, result.unreliability.upper)
    print(result.configurations)                                  # a pandas DataFrame
    print(study.simulate("sensor1:bias > sensor2:bias").signals)  # a DataFrame indexed by time
