module github.com/stowhub/stowhub

go 1.26.0
