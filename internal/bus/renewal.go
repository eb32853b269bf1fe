package bus

import (
	"context"
	"net"

	"github.com/segmentio/kafka-go/sasl"

	"example.com/foresite/internal/base/secret"
)

// renewing logs each new connection in with the password of the moment.
type renewing func() sasl.Mechanism

func (current renewing) Name() string { return current().Name() }

func (current renewing) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	return current().Start(ctx)
}

// renewingMechanism is nil without SASL.
func (c KafkaConfig) renewingMechanism() (sasl.Mechanism, error) {
	current, err := secret.Parse(c.Password, c.mechanism)
	if err != nil || c.SASL == "" {
		return nil, err
	}
	return renewing(current), nil
}

// withTrust moves the TLS handshake into Dial, since kafka-go keeps the authorities that it was first given.
func (c KafkaConfig) withTrust() KafkaConfig {
	if c.Trust == nil {
		return c
	}
	if c.Dial == nil {
		c.Dial = new(net.Dialer).DialContext
	}
	c.Dial, c.TLS = c.Trust.Secure(c.TLS, c.Dial), nil
	return c
}
