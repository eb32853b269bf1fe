package main

type nodeCommands struct{}
