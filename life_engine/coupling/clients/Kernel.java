package mars.coupling;

import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/**
 * What a kernel in Java uses. It speaks format 1 of docs/wire-format.md.
 *
 * <p>The program is started twice. The first time it only declares, and ends where it would first step, send or
 * receive. Values are flat arrays of byte, int, long, float or double. Use a Kernel from one thread.
 */
public final class Kernel {
    public enum Type { UINT8, INT32, INT64, FLOAT32, FLOAT64 }

    private static final List<Class<?>> ARRAYS =
        List.of(byte[].class, int[].class, long[].class, float[].class, double[].class);
    private static final int[] SIZES = {1, 4, 8, 4, 8};
    private static final int STEP = 0, STOP_AT = 1, WAITING = 2, PHASE = 3, LINKS = 4;
    private static final int MESSAGES = 0, RECEIPTS = 1, OFFERED = 2, WORDS_A_LINK = 3;
    private static final long CONNECTED = 1, HANDED_OVER = 2, COMPLETE = 3, NEVER = 1L << 62;

    private final List<String[]> setup = new ArrayList<>();
    private final List<String> parameters = new ArrayList<>();
    private final List<Port> ports = new ArrayList<>(), states = new ArrayList<>();
    private final long steps;
    private LongBuffer page;
    private boolean stepping, catchingUp;

    public Kernel() throws IOException {
        String path = System.getenv("MARS_KERNEL");
        require(path != null, "This program is a kernel. Name it in a coupling file, and run that by `mars couple`.");
        for (String line : Files.readAllLines(Path.of(path))) setup.add(line.split("\t"));
        require(setting("format") == 1, "This kernel speaks format 1, and its host another.");
        steps = (long) setting("steps");
        catchingUp = setting("resumed") != 0;
    }

    /** One of: steps, step_seconds, height, width, cell_size, xmin, ymin, xmax, ymax, seed, resumed. */
    public double setting(String name) {
        require(lookup(name) != null, "There is no setting \"" + name + "\".");
        return Double.parseDouble(lookup(name));
    }

    /** Publishes a number, and gives the one that this run has. */
    public double parameter(String name, double fallback, String unit) {
        requireEarly(name);
        parameters.add(line("parameter", name, "float", fallback, unit, ""));
        String given = lookup("parameter", name);
        return given == null ? fallback : Double.parseDouble(given);
    }

    /** A shape is "" for one number, or sides as in "2,height,width", of which the last varies fastest. */
    public Port inlet(String name, Type type, String shape, String unit) {
        return new Port(ports, "inlet", name, type, shape, unit);
    }

    public Port outlet(String name, Type type, String shape, String unit) {
        return new Port(ports, "outlet", name, type, shape, unit);
    }

    /** Marks an array that lasts from step to step. A swap hands it over. */
    public void state(String name, Type type, String shape, Object values) {
        Port state = new Port(states, "state", name, type, shape, "");
        state.check("state", values);
        state.values = values;
    }

    /** Ends the declarations. Call it before a costly set-up, which the first start then does not reach. */
    public void connect() throws IOException {
        if (page != null) return;
        if (lookup("declare") != null) {
            StringBuilder text = new StringBuilder(String.join("", parameters));
            for (Port p : ports)
                text.append(line(p.kind, p.name, p.typeName(), p.shape, p.unit, p.seconds, p.cellSize, p.per));
            for (Port state : states) text.append(line("state", state.name, state.typeName(), state.shape));
            Files.writeString(Path.of(lookup("declare")), text + "end\n");
            System.exit(0);
        }
        page = shared(lookup("page"), 0, -1).asLongBuffer();
        int index = 0;
        for (String[] words : setup) {
            if (!words[0].equals("link")) continue;
            Port port = ports.stream().filter(each -> each.kind.equals(words[1]) && each.name.equals(words[2]))
                .findFirst().orElseThrow(() -> new IllegalStateException(words[2] + " is no longer declared."));
            port.links.add(new Link(port, words, index++));
        }
        page.put(PHASE, CONNECTED);
    }

    /** The number of the step that begins, or -1 after the last. Here the kernel can be swapped, and then it exits. */
    public long step() throws IOException {
        connect();
        if (page.get(PHASE) == COMPLETE) return -1;
        long step = page.get(STEP) + (stepping ? 1 : 0);
        page.put(STEP, step);
        if (catchingUp) moveState(false);
        stepping = true;
        catchingUp = false;
        if (step < steps && step < page.get(STOP_AT)) return step;
        moveState(true);
        page.put(PHASE, step < steps ? HANDED_OVER : COMPLETE);
        if (step < steps) System.exit(0);
        return -1;
    }

    public final class Port {
        private final String kind, name, shape, unit;
        private final Type type;
        private final int count, bytes;
        private final List<Link> links = new ArrayList<>();
        private double seconds, cellSize;
        private String per = "";
        private Object values;

        private Port(List<Port> list, String kind, String name, Type type, String shape, String unit) {
            requireEarly(name);
            int[] sides = Arrays.stream(shape.split("[, ]+")).filter(side -> !side.isEmpty())
                .mapToInt(side -> side.matches("height|width") ? (int) setting(side) : Integer.parseInt(side)).toArray();
            this.kind = kind;
            this.name = name;
            this.type = type;
            this.unit = unit;
            this.shape = Arrays.stream(sides).mapToObj(Integer::toString).collect(Collectors.joining(","));
            count = Arrays.stream(sides).reduce(1, Math::multiplyExact);
            bytes = Math.multiplyExact(count, SIZES[type.ordinal()]);
            list.add(this);
        }

        /** Gives the port a scale of its own; 0 keeps the kernel's. `per` is "", "cell", "step" or "cell,step". */
        public Port scale(double seconds, double cellSize, String per) {
            requireEarly(name);
            this.seconds = seconds;
            this.cellSize = cellSize;
            this.per = per;
            return this;
        }

        /** Blocks while a receiver's buffer is full. */
        public void send(Object values) throws IOException {
            connect();
            check("outlet", values);
            if (!catchingUp) for (Link link : links) link.send(values);
        }

        /** Blocks until a message has filled the array. It is a mistake if the sender has ended. */
        public void receive(Object values) throws IOException {
            require(receiveOrEnd(values), "The sender to \"" + name + "\" has ended, and no more messages will come.");
        }

        /** The same, but false if the sender has ended. */
        public boolean receiveOrEnd(Object values) throws IOException {
            connect();
            check("inlet", values);
            require(!catchingUp, "\"" + name + "\" is received before the first step of a kernel that was swapped in."
                + " Keep what comes as state, and receive it only if the kernel is not resumed.");
            return links.get(0).receive(values);
        }

        private String typeName() {
            return type.name().toLowerCase(java.util.Locale.ROOT);
        }

        private void check(String use, Object values) {
            Class<?> wanted = ARRAYS.get(type.ordinal());
            if (!kind.equals(use) || !wanted.isInstance(values) || Array.getLength(values) != count)
                throw new IllegalArgumentException(
                    "\"" + name + "\" is no " + use + " of these. It has " + count + " of " + wanted.getSimpleName());
        }

        private void copy(ByteBuffer buffer, Object values, boolean out) {
            buffer.clear();
            if (values instanceof byte[] array) {
                if (out) buffer.put(array); else buffer.get(array);
            } else if (values instanceof int[] array) {
                if (out) buffer.asIntBuffer().put(array); else buffer.asIntBuffer().get(array);
            } else if (values instanceof long[] array) {
                if (out) buffer.asLongBuffer().put(array); else buffer.asLongBuffer().get(array);
            } else if (values instanceof float[] array) {
                if (out) buffer.asFloatBuffer().put(array); else buffer.asFloatBuffer().get(array);
            } else if (values instanceof double[] array) {
                if (out) buffer.asDoubleBuffer().put(array); else buffer.asDoubleBuffer().get(array);
            }
        }
    }

    private final class Link {
        private final Port port;
        private final FileInputStream in;
        private final FileOutputStream out;
        private final long window, every, last;
        private final int number, words;
        private final boolean inline;
        private final ByteBuffer[] slots;
        private final byte[] marks; // one for each further part of a large message, which this client takes whole

        Link(Port port, String[] given, int index) throws IOException {
            this.port = port;
            in = new FileInputStream(descriptor(given[3]));
            out = new FileOutputStream(descriptor(given[3]));
            window = Long.parseLong(given[5]);
            every = Long.parseLong(given[6]);
            last = Long.parseLong(given[7]);
            number = index + 1;
            words = LINKS + WORDS_A_LINK * index;
            inline = given[4].equals("-1");
            marks = !inline && port.bytes >= 1 << 22 ? new byte[] {1, 1, 1} : new byte[0];
            slots = new ByteBuffer[inline ? 1 : (int) window];
            for (int slot = 0; slot < slots.length; slot++)
                slots[slot] = inline ? buffer(port.bytes) : shared(given[4], (long) slot * port.bytes, port.bytes);
        }

        private byte[] header(long message) {
            return buffer(24).put(new byte[] {'M', 'R', 'S', '1'}).putInt(port.type.ordinal()).putLong(message)
                .putLong(port.bytes).array();
        }

        private long add(int word, long amount) {
            page.put(words + word, page.get(words + word) + amount);
            return page.get(words + word);
        }

        void send(Object values) throws IOException {
            long offered = add(OFFERED, 1), sent = page.get(words + MESSAGES);
            if (offered % every != 0 && offered != last) return;
            page.put(WAITING, number);
            while (sent >= window + page.get(words + RECEIPTS)) add(RECEIPTS, in.read() < 0 ? NEVER : 1);
            if (page.get(words + RECEIPTS) < NEVER) {
                ByteBuffer slot = slots[(int) (sent % slots.length)];
                port.copy(slot, values, true);
                out.write(header(sent));
                out.write(inline ? slot.array() : marks);
                add(MESSAGES, 1);
            }
            page.put(WAITING, 0);
        }

        boolean receive(Object values) throws IOException {
            long due = page.get(words + MESSAGES);
            byte[] header = new byte[24];
            page.put(WAITING, number);
            boolean came = in.readNBytes(header, 0, header.length) > 0;
            if (came) {
                require(Arrays.equals(header, header(due)), "A frame does not fit the inlet \"" + port.name + "\".");
                ByteBuffer slot = slots[(int) (due % slots.length)];
                byte[] rest = inline ? slot.array() : marks;
                require(in.readNBytes(rest, 0, rest.length) == rest.length, "A message broke off in the middle.");
                port.copy(slot, values, false);
                page.put(words + OFFERED, add(MESSAGES, 1));
                out.write(1);
            }
            page.put(WAITING, 0);
            return came;
        }
    }

    private void moveState(boolean out) throws IOException {
        try (RandomAccessFile file = new RandomAccessFile("/dev/fd/" + lookup("state"), "rw")) {
            for (Port state : states) {
                ByteBuffer buffer = buffer(state.bytes);
                if (!out) file.readFully(buffer.array());
                state.copy(buffer, state.values, out);
                if (out) file.write(buffer.array());
            }
        }
    }

    /** The word that follows these in the set-up. */
    private String lookup(String... keys) {
        for (String[] words : setup)
            if (words.length > keys.length && Arrays.equals(words, 0, keys.length, keys, 0, keys.length))
                return words[keys.length];
        return null;
    }

    private void requireEarly(String name) {
        require(page == null, "\"" + name + "\" comes too late. Declare all before the first step, send or receive.");
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) throw new IllegalStateException(otherwise);
    }

    private static String line(Object... words) {
        return Arrays.stream(words).map(word -> word.toString().replaceAll("\\s", " "))
            .collect(Collectors.joining("\t", "", "\n"));
    }

    private static ByteBuffer buffer(int bytes) {
        return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    /** A part of shared memory, or with -1 bytes all of it. */
    private static ByteBuffer shared(String descriptor, long offset, long bytes) throws IOException {
        try (RandomAccessFile file = new RandomAccessFile("/dev/fd/" + descriptor, "rw")) {
            return file.getChannel().map(FileChannel.MapMode.READ_WRITE, offset, bytes < 0 ? file.length() : bytes)
                .order(ByteOrder.LITTLE_ENDIAN);
        }
    }

    /** Java has no public way to use an inherited socket. */
    private static FileDescriptor descriptor(String number) {
        try {
            FileDescriptor descriptor = new FileDescriptor();
            Field field = FileDescriptor.class.getDeclaredField("fd");
            field.setAccessible(true);
            field.setInt(descriptor, Integer.parseInt(number));
            return descriptor;
        } catch (ReflectiveOperationException | RuntimeException error) {
            throw new IllegalStateException("Start Java with --add-opens=java.base/java.io=ALL-UNNAMED.", error);
        }
    }
}
