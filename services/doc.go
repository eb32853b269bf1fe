// Package services groups the programs of a deployment: ingest, the forecaster, the placer, the router and the
// node. Each joins the core to the buses, and keeps what only it needs in an internal folder of its own.
package services
