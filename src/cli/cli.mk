# The command. It sees the public header alone.

CLI_SOURCES := $(sort $(wildcard src/cli/*.c))
CLI_OBJECTS := $(CLI_SOURCES:%.c=$(BUILD)/%.o)

all: $(BUILD)/ctxz

$(CLI_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -pthread -MMD -MP -c -o $@ $<

$(BUILD)/ctxz: $(CLI_OBJECTS) $(BUILD)/libctxz.a
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^

-include $(CLI_OBJECTS:.o=.d)
