module github.com/rolefob/rolefob/tools/mutate

go 1.26.0
