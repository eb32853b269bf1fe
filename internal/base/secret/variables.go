package secret

// Variable names the environment variable of a secret.
type Variable string

// The secrets' variables.
const (
	Token         Variable = "FORESITE_TOKEN"
	ViewToken     Variable = "FORESITE_VIEW_TOKEN"
	EventsToken   Variable = "FORESITE_EVENTS_TOKEN"
	PeerToken     Variable = "FORESITE_PEER_TOKEN"
	KafkaPassword Variable = "FORESITE_KAFKA_PASSWORD"
	NATSPassword  Variable = "FORESITE_NATS_PASSWORD"
	NATSToken     Variable = "FORESITE_NATS_TOKEN"
	OriginHeaders Variable = "FORESITE_ORIGIN_HEADERS"
)

// FolderVariable names a folder with a file for each secret, called after its variable: a mounted Kubernetes Secret.
const FolderVariable Variable = "FORESITE_SECRETS_DIR"

// Variables lists them all. No flag stands for them, so only this tells them from misspellings.
func Variables() []Variable {
	return []Variable{Token, ViewToken, EventsToken, PeerToken, KafkaPassword, NATSPassword, NATSToken, OriginHeaders, FolderVariable}
}
