package main

type topicCommands struct {
	Ingest ingestCommand `cmd:"" help:"Write events to Kafka: from logs, or from HTTP if no log is named."`
	Tail   tailCommand   `cmd:"" help:"Print a topic or a subject as JSON lines."`
}
