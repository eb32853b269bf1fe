package dashboard

import (
	"context"
	"sync"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region/status"
	"example.com/foresite/schemas"
)

const (
	// controlReuse is how long one reading serves all who ask.
	controlReuse = time.Second
	// controlPatience is for each broker. The rest of the page must not wait long for one that is gone.
	controlPatience = time.Second
)

// Control is what the region's services say of it, as `foresite status` has it.
type Control struct {
	// Time is when it was read.
	Time time.Time `json:"time,omitzero"`
	status.Region
	// Error says why it is not newer, or lacks something.
	Error string `json:"error,omitempty"`
}

// Brokers are where a page reads its Control.
type Brokers struct {
	Kafka     *bus.Kafka
	JetStream natsjs.JetStream
	Names     schemas.Names
}

// controlReader reads one region's Control, only while somebody looks.
type controlReader struct {
	mu    sync.Mutex
	last  Control
	tried time.Time
}

// SetBrokers lets the page show owners, orders and the last day.
func (p *Page) SetBrokers(brokers Brokers) { p.brokers.Store(&brokers) }

// control is nil without brokers.
func (p *Page) control(ctx context.Context, region string) *Control {
	brokers, r := p.brokers.Load(), p.controls[region]
	if brokers == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.tried) >= controlReuse {
		r.read(context.WithoutCancel(ctx), brokers, region) // others wait for it too
		r.tried = time.Now()
	}
	return new(r.last)
}

// read keeps the last reading if NATS does not answer.
func (r *controlReader) read(ctx context.Context, brokers *Brokers, region string) {
	r.last.Name = region
	if !brokers.JetStream.Conn().IsConnected() {
		r.last.Healthy, r.last.Error = false, "the router has no connection to NATS"
		return
	}
	forNATS, cancel := context.WithTimeout(ctx, controlPatience)
	defer cancel()
	report, err := status.Read(forNATS, brokers.JetStream, brokers.Names, region)
	if err != nil {
		r.last.Healthy, r.last.Error = false, err.Error()
		return
	}
	r.last = Control{Time: report.Time, Region: status.Region{Name: region}}
	forKafka, cancel := context.WithTimeout(ctx, controlPatience)
	defer cancel()
	if err := report.AddLag(forKafka, brokers.Kafka); err != nil {
		r.last.Error = err.Error()
	}
	if len(report.Regions) > 0 {
		r.last.Region = report.Regions[0]
	}
}

// addControl also tells why each site is out of service, which the decisions do not.
func (s *Status) addControl(control *Control) {
	s.Control = control
	if control == nil || control.State == nil {
		return
	}
	told := map[string]status.Site{}
	for _, site := range control.State.Sites {
		told[site.Name] = site
	}
	for i := range s.Sites {
		if site := &s.Sites[i]; !site.InService {
			site.Down, site.Drained = told[site.Name].Down, told[site.Name].Drained
		}
	}
}

// Why is empty until the placer has told.
func (s Site) Why() string {
	if !s.Down && !s.Drained {
		return ""
	}
	return status.Site{Down: s.Down, Drained: s.Drained}.Condition()
}
