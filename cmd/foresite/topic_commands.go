package main

type topicCommands struct{}
