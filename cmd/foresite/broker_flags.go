package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/tools/up"
	"example.com/foresite/schemas"
)

const maxPartitions = 10_000

// prefixFlag names a deployment.
type prefixFlag struct {
	Prefix schemas.Names `default:"foresite" help:"The prefix of this deployment's topics, streams and subjects."`
}

// kafkaFlags say how to reach Kafka. Secrets have no flag, since anyone can list a process's arguments.
type kafkaFlags struct {
	Kafka             []string `group:"Kafka" placeholder:"HOST:PORT" help:"Kafka brokers."`
	KafkaTLS          bool     `group:"Kafka" name:"kafka-tls" help:"Use TLS. Any of the three files below implies it."`
	KafkaCA           string   `group:"Kafka" name:"kafka-ca" placeholder:"FILE" help:"Trust these PEM authorities, not the system's."`
	KafkaCert         string   `group:"Kafka" placeholder:"FILE" help:"A client certificate."`
	KafkaKey          string   `group:"Kafka" placeholder:"FILE" help:"Its key."`
	KafkaSASL         string   `group:"Kafka" name:"kafka-sasl" placeholder:"MECHANISM" help:"plain, scram-sha-256 or scram-sha-512."`
	KafkaUser         string   `group:"Kafka" placeholder:"NAME" help:"The SASL user."`
	KafkaPasswordFile string   `group:"Kafka" placeholder:"FILE" help:"The SASL password. Or set FORESITE_KAFKA_PASSWORD."`
}

// openKafka returns a client, which connects on first use and which the caller must close.
func (f *kafkaFlags) openKafka(con *console) (*bus.Kafka, error) {
	if len(f.Kafka) == 0 {
		return nil, usage.Errorf("name the brokers with --kafka or FORESITE_KAFKA; `foresite up` starts some and prints their address")
	}
	config := bus.KafkaConfig{Brokers: f.Kafka, SASL: f.KafkaSASL, User: f.KafkaUser}
	var err error
	if config.Password, err = secret.Load(f.KafkaPasswordFile, "FORESITE_KAFKA_PASSWORD"); err != nil {
		return nil, fmt.Errorf("--kafka-password-file: %w", err)
	}
	config.Password.LogTo(con.log)
	files := secret.TLSFiles{CA: f.KafkaCA, Cert: f.KafkaCert, Key: f.KafkaKey}
	if config.TLS, err = clientTLS(f.KafkaTLS, files); err != nil {
		return nil, err
	}
	if config.Trust, err = files.Trust(con.log); err != nil {
		return nil, err
	}
	client, err := bus.NewKafka(config, con.log)
	if err != nil {
		return nil, usage.Wrap(err)
	}
	return client, nil
}

// natsFlags say how to reach NATS.
type natsFlags struct {
	NATS             []string `group:"NATS" name:"nats" placeholder:"URL" help:"NATS servers."`
	NATSTLS          bool     `group:"NATS" name:"nats-tls" help:"Use TLS. Any of the three files below implies it."`
	NATSCA           string   `group:"NATS" name:"nats-ca" placeholder:"FILE" help:"Trust these PEM authorities, not the system's."`
	NATSCert         string   `group:"NATS" name:"nats-cert" placeholder:"FILE" help:"A client certificate."`
	NATSKey          string   `group:"NATS" name:"nats-key" placeholder:"FILE" help:"Its key."`
	NATSCreds        string   `group:"NATS" name:"nats-creds" placeholder:"FILE" help:"A credentials file: a user's JWT and seed."`
	NATSNKey         string   `group:"NATS" name:"nats-nkey" placeholder:"FILE" help:"A user's NKey seed."`
	NATSUser         string   `group:"NATS" name:"nats-user" placeholder:"NAME" help:"The user."`
	NATSPasswordFile string   `group:"NATS" name:"nats-password-file" placeholder:"FILE" help:"The password. Or set FORESITE_NATS_PASSWORD."`
	NATSTokenFile    string   `group:"NATS" name:"nats-token-file" placeholder:"FILE" help:"A token. Or set FORESITE_NATS_TOKEN."`
}

func (f *natsFlags) natsConfig(con *console) (config bus.NATSConfig, err error) {
	if len(f.NATS) == 0 {
		return config, usage.Errorf("name the servers with --nats or FORESITE_NATS; `foresite up` starts one and prints its address")
	}
	config = bus.NATSConfig{Servers: f.NATS, CredentialsFile: f.NATSCreds, NKeyFile: f.NATSNKey, User: f.NATSUser}
	if config.Password, err = secret.Load(f.NATSPasswordFile, "FORESITE_NATS_PASSWORD"); err != nil {
		return config, fmt.Errorf("--nats-password-file: %w", err)
	}
	if config.Token, err = secret.Load(f.NATSTokenFile, "FORESITE_NATS_TOKEN"); err != nil {
		return config, fmt.Errorf("--nats-token-file: %w", err)
	}
	config.Password.LogTo(con.log)
	config.Token.LogTo(con.log)
	files := secret.TLSFiles{CA: f.NATSCA, Cert: f.NATSCert, Key: f.NATSKey}
	if config.TLS, err = clientTLS(f.NATSTLS, files); err != nil {
		return config, err
	}
	config.Trust, err = files.Trust(con.log)
	return config, err
}

// openNATS waits for a server until the context ends. The caller must close the connection.
func (f *natsFlags) openNATS(ctx context.Context, con *console, extra ...nats.Option) (*nats.Conn, error) {
	config, err := f.natsConfig(con)
	if err != nil {
		return nil, err
	}
	return bus.ConnectNATS(ctx, config, con.log, extra...)
}

func clientTLS(wanted bool, files secret.TLSFiles) (*tls.Config, error) {
	if !wanted && files == (secret.TLSFiles{}) {
		return nil, nil
	}
	return files.Client()
}

// topicFlags shape the topics that a command finds missing.
type topicFlags struct {
	KafkaPartitions int           `group:"Kafka" default:"16" help:"Partitions of a new topic. Regions are spread over them, and each keeps its own for good."`
	KafkaReplicas   int           `group:"Kafka" placeholder:"N" help:"Replicas of a new topic. Default 3, or as many as the cluster has brokers."`
	KafkaRetention  time.Duration `group:"Kafka" default:"336h" help:"How long a new topic keeps events."`
}

// AfterApply keeps a slip from shaping a topic for good. As Validate, a command's own would hide it.
func (f *topicFlags) AfterApply() error {
	switch {
	case f.KafkaPartitions < 1 || f.KafkaPartitions > maxPartitions:
		return fmt.Errorf("--kafka-partitions must be from 1 to %d", maxPartitions)
	case f.KafkaReplicas < 0:
		return errors.New("--kafka-replicas must not be negative")
	case f.KafkaRetention < time.Second:
		return errors.New("--kafka-retention must be at least 1s")
	}
	return nil
}

func (f *topicFlags) topicConfig() bus.TopicConfig {
	return bus.TopicConfig{Partitions: f.KafkaPartitions, Replicas: f.KafkaReplicas, Retention: f.KafkaRetention}
}

// brokerFlags are the flags of a command that uses both buses.
type brokerFlags struct {
	prefixFlag `embed:""`
	kafkaFlags `embed:""`
	topicFlags `embed:""`
	natsFlags  `embed:""`
}

// brokers connects with these flags' credentials, also to an embedded broker.
func (f *brokerFlags) brokers(con *console) up.Brokers {
	return up.Brokers{
		Kafka: f.Kafka, NATS: f.NATS,
		OpenKafka: func(addresses []string) (*bus.Kafka, error) {
			flags := f.kafkaFlags
			flags.Kafka = addresses
			return flags.openKafka(con)
		},
		OpenNATS: func(ctx context.Context, addresses []string) (*nats.Conn, error) {
			flags := f.natsFlags
			flags.NATS = addresses
			return flags.openNATS(ctx, con)
		},
	}
}
