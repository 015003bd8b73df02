// Twins of the kernels in kernels.py.
constexpr unsigned ALL = ~0u;
__constant__ int PRIMES[] = {2, 3, 5, 7};

struct Record {
    int count;
    double scale;
};

__global__ void ring(int* values, int steps) {
    int i = blockIdx.x * blockDim.x + threadIdx.x, value = values[i];
    for (int step = 0; step < steps; step++) value = __shfl_sync(ALL, value, threadIdx.x + 1) + 1;
    values[i] = value;
}

// Called with shared, local and constant memory, so its addresses are generic.
template <class T> __device__ __noinline__ T fetch(const T* array, int index) {
    return array[index];
}

template <class T>
__global__ void mixed(double* out, const T* values, const Record* records, long long divisor) {
    extern __shared__ T shared[];
    T local[8];
    int t = threadIdx.x, i = blockIdx.x * blockDim.x + t;
    float4 four = reinterpret_cast<const float4*>(values)[i / 4];
    T x = i % 4 == 0 ? four.x : i % 4 == 1 ? four.y : i % 4 == 2 ? four.z : four.w;
    double* row = out + 11 * i;
    shared[t] = x;
    for (int j = 0; j < 8; j++) local[j] = x * j;
    __syncthreads();
    row[0] = fetch(shared, blockDim.x - 1 - t);
    row[1] = __shfl_up_sync(ALL, x, 3);
    row[2] = __shfl_down_sync(ALL, x, 2);
    row[3] = __shfl_xor_sync(ALL, x, 5);
    row[4] = __ballot_sync(ALL, x > 2);
    row[5] = __any_sync(ALL, x > 3.9) + 2 * __all_sync(ALL, x > 0.1);
    row[6] = __syncthreads_count(x > 2) + 0.5 * __syncthreads_or(i == 7);
    row[7] = fetch(local, t % 8) + fetch(PRIMES, t % 4);
    row[8] = records[blockIdx.x].count * records[blockIdx.x].scale + i / divisor;
    row[9] = log((double)x) + exp((double)x) + pow((double)x, 2.5);
    row[10] = log1pf(x) + expf(x) + sqrtf(x);
}

// With mistake 0 this is correct. test_faults.py names the others.
__global__ void planted(int* out, int* other, int mistake, int shift) {
    __shared__ int shared[64];
    int local[4];
    int t = threadIdx.x, i = blockIdx.x * blockDim.x + t;
    for (int j = 0; j < 4; j++) local[j] = other[j];
    shared[t + (mistake == 1 ? shift : 0)] = t;
    if (mistake == 2) __syncwarp();
    else if (mistake == 3) out[i] = __shfl_xor_sync(ALL, t, 1);
    else if (mistake != 4 && (mistake != 5 || t < 40)) __syncthreads();
    int value = 2 <= mistake && mistake <= 5 ? shared[t ^ shift] : shared[63 - t];
    value += local[t % 4 + (mistake == 6 ? shift : 0)];
    out[mistake == 7 ? t : i + (mistake == 8 ? shift : 0)] = value;
    if (mistake == 9) out[i ^ shift] += 1;
    if (mistake == 10 && t % 32 < 16) out[i] = __shfl_down_sync(shift, t, 1);
    if (mistake == 10) __syncthreads();
}
