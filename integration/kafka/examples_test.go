//go:build integration

package kafka_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/schemas"
)

// exampleConsumers wants both examples to name the title that has all the demand, from a snapshot that was published
// before they started, and to get past a message that is no forecast. So must those of the first release.
func (b brokers) exampleConsumers(t *testing.T) {
	python := harness.Need(t, "python3")
	harness.NeedCommand(t, "confluent-kafka and pyarrow", python, "-c", "import confluent_kafka, pyarrow")
	d := b.deploy(t)
	events := b.kafka.Events(d, 1)
	for _, topic := range []string{d.Names.DemandTopic(), d.Names.ForecastsTopic()} {
		b.runKcat(t, "no forecast\n", "-P", "-t", topic)
	}
	const title, minutes = "Amélie, 100% \"fabuleux\"", 3 * 60
	send := func(from, to int, withFlows bool) {
		var lines []string
		for minute := from; minute <= to; minute++ {
			lines = append(lines, request(60*minute, title))
			if withFlows {
				lines = append(lines, fmt.Sprintf(`{"kind":"flow","time":%d,"link":"v1>v2","flows":1,"bytes":9}`, day+60*minute))
			}
		}
		b.runKcat(t, strings.Join(lines, "\n"), "-P", "-t", events.Name, "-k", "ring")
	}
	forecaster := d.StartAll("forecaster")[0]
	hourFrom := func(minute int64) (line string) {
		forecaster.Await("a snapshot", func() error {
			for _, row := range harness.Tail[schemas.Demand](d, "demand") {
				if row.Level == schemas.DemandRegion && row.Time == day+60*minute && row.Horizon == 3600 {
					line = fmt.Sprintf(`"ring" from %d for 3600 s: %.1f sessions (%.1f to %.1f), %.2f GB; most for %q at "v1"`,
						row.Time, row.Requests, row.Low, row.High, float64(row.Bytes)/1e9, title)
					return nil
				}
			}
			return fmt.Errorf("there is none of minute %d", minute)
		})
		return line
	}
	send(0, minutes, false)
	withoutFlows := hourFrom(minutes) + "\n"
	send(minutes+1, 2*minutes, true)
	withFlows := hourFrom(2*minutes) + `; busiest link "v1>v2"`

	follow := func(t *testing.T, name, topic string, program []string, lines ...string) {
		example := harness.Start(t, name, append(program, "--brokers", b.kafka.Addr, "--topic", topic, "--group", name)...)
		for _, line := range append(lines, "skipping offset 0 of partition 0") {
			example.AwaitLog(line)
		}
		if status := example.Stop(); status != 0 {
			t.Errorf("the %s example exited with status %d on SIGTERM", name, status)
		}
	}
	follow(t, "go", d.Names.DemandTopic(), []string{harness.Build(t, "example", "example.com/foresite/examples/go")}, withoutFlows, withFlows)
	follow(t, "python", d.Names.DemandTopic(), []string{python, checkout.Path(t, "examples", "python", "forecasts.py")}, withoutFlows, withFlows)

	t.Run("FirstRelease", func(t *testing.T) {
		source, program := harness.FirstReleaseSource(t), filepath.Join(t.TempDir(), "example")
		harness.Run(t, "go", "build", "-C", source, "-buildvcs=false", "-o", program, "./examples/go")
		line := fmt.Sprintf(` requests, most for %q at "v1"; busiest link "v1>v2"`, title)
		follow(t, "released-go", d.Names.ForecastsTopic(), []string{program}, line)
		follow(t, "released-python", d.Names.ForecastsTopic(), []string{python, filepath.Join(source, "examples", "python", "forecasts.py")}, line)
	})
}
